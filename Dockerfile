# See docs/containers.md for the options that the sandbox needs.
FROM node:20-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci --ignore-scripts && npm run build

FROM node:20-bookworm-slim
RUN apt-get update \
 && apt-get install -y --no-install-recommends bubblewrap ca-certificates git openssh-client tini \
 && rm -rf /var/lib/apt/lists/* \
 && install -d -o node -g node /workspace \
 && chmod 1777 /home/node
COPY --from=build /source/package.json /usr/local/lib/toolcrib/
COPY --from=build /source/dist /usr/local/lib/toolcrib/dist
RUN ln -s /usr/local/lib/toolcrib/dist/cli.cjs /usr/local/bin/toolcrib
# With --user, an id that has no account would get / as its HOME.
ENV HOME=/home/node
USER 1000
WORKDIR /workspace
# Node as process 1 would never reap the processes of a sandbox that has ended.
ENTRYPOINT ["tini", "--", "toolcrib"]
CMD ["serve"]
