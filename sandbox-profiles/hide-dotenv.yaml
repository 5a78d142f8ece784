description: Hides .env files in the workspace and two levels below it. Examples and templates stay readable.
hide_paths:
  - ${WORKSPACE}/.env
  - ${WORKSPACE}/.env.!(example|sample|template|dist)
  - ${WORKSPACE}/*/.env
  - ${WORKSPACE}/*/.env.!(example|sample|template|dist)
  - ${WORKSPACE}/*/*/.env
  - ${WORKSPACE}/*/*/.env.!(example|sample|template|dist)
