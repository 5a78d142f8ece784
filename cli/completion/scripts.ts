// Each script only hands the words to `toolcrib completion SHELL --`, so it never goes out of date. The answer is one
// `word<TAB>description` for each line, or `:files` or `:folders` alone.

const BASH = `# In ~/.bashrc: eval "$(toolcrib completion bash)"
_toolcrib() {
  local line=\${COMP_LINE:0:COMP_POINT} words=() piece i word
  # bash also splits at = and :, so the pieces that touch are joined again.
  for ((i = 0; i <= COMP_CWORD; i++)); do
    if [[ $i == 0 || $line == [[:space:]]* ]]; then
      words+=("")
      line=\${line#"\${line%%[![:space:]]*}"}
    fi
    piece=\${line:0:\${#COMP_WORDS[i]}}
    words[\${#words[@]} - 1]+=$piece
    line=\${line:\${#piece}}
  done
  local typed=\${words[\${#words[@]} - 1]%"$2"}
  COMPREPLY=()
  while IFS=$'\\t' read -r word _; do
    case $word in
      :files) compopt -o default ;;
      :folders) compopt -o dirnames ;;
      *=) compopt -o nospace ;;
    esac 2>/dev/null
    [[ $word == :* ]] || { word=\${word#"$typed"}; COMPREPLY+=("\${word//\\*/\\\\*}"); }
  done < <(toolcrib completion bash -- "\${words[@]:1}" 2>/dev/null)
}
complete -F _toolcrib toolcrib`;

const ZSH = `#compdef toolcrib
# In ~/.zshrc, after compinit: eval "$(toolcrib completion zsh)"
_toolcrib() {
  local line
  local -a whole open
  for line in \${(f)"$(toolcrib completion zsh -- "\${(@)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)"}; do
    case $line in
      :files) compset -P '--*='; _files; return ;;
      :folders) compset -P '--*='; _files -/; return ;;
    esac
    local word=\${\${line%%$'\\t'*}//:/\\\\:} about=\${line#*$'\\t'}
    if [[ $word == *= ]]; then open+=("$word\${about:+:$about}"); else whole+=("$word\${about:+:$about}"); fi
  done
  _describe toolcrib whole -- open -S ''
}
# As a file on fpath, this is the function's own first call.
if [[ $funcstack[1] == _toolcrib ]]; then _toolcrib "$@"; else compdef _toolcrib toolcrib; fi`;

const FISH = `# Save as ~/.config/fish/completions/toolcrib.fish
function __toolcrib_complete
    set -l words (commandline -opc)
    set -l word (commandline -ct)
    set -e words[1]
    set -l found (toolcrib completion fish -- $words "$word" 2>/dev/null)
    set -l flag (string match -r -- '^--[^=]*=' "$word")
    set -l path (string replace -r -- '^--[^=]*=' '' "$word")
    switch "$found[1]"
        case :files
            printf '%s\\n' "$flag"(__fish_complete_path "$path")
        case :folders
            printf '%s\\n' "$flag"(__fish_complete_directories "$path")
        case '?*'
            printf '%s\\n' $found
    end
end
complete -c toolcrib -f -a '(__toolcrib_complete)'`;

export const SCRIPTS = { bash: BASH, zsh: ZSH, fish: FISH };
