import { COMMANDS, VALUES } from './usage.ts';

const KEYS = 'tokenflow completion keys 2>/dev/null';

function cases(line: (name: string, operands: string, options: string) => string): string {
  return Object.entries(COMMANDS)
    .map(([name, { operand = [], options }]) => {
      return line(name, operand === 'KEY' ? `$(${KEYS})` : operand.join(' '), options.join(' '));
    })
    .join('\n');
}

function bash(): string {
  return `_tokenflow() {
  local word=\${COMP_WORDS[COMP_CWORD]} words=
  case " \${COMP_WORDS[*]:0:COMP_CWORD} " in *" -- "*) return ;; esac
  case \${COMP_WORDS[COMP_CWORD-1]} in ${Object.keys(VALUES).join('|')}) return ;; esac
  case $COMP_CWORD,\${COMP_WORDS[1]} in
    1,*) words="${Object.keys(COMMANDS).join(' ')} --help --version" ;;
${cases((name, operands, options) => `    2,${name}) words="${operands || options}" ;;\n    *,${name}) words="${options}" ;;`)}
  esac
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _tokenflow tokenflow
`;
}

function zsh(): string {
  return `#compdef tokenflow
_tokenflow() {
  if (( \${words[(i)--]} < CURRENT )); then _files; return; fi
  case $words[CURRENT-1] in ${Object.keys(VALUES).join('|')}) return ;; esac
  case $CURRENT,$words[2] in
    2,*) compadd -- ${Object.keys(COMMANDS).join(' ')} --help --version ;;
${cases((name, operands, options) => `    3,${name}) compadd -- ${operands || options} ;;\n    *,${name}) compadd -- ${options} ;;`)}
  esac
}
if [[ $funcstack[1] == _tokenflow ]]; then _tokenflow; else compdef _tokenflow tokenflow; fi
`;
}

function fish(): string {
  const lines = Object.entries(COMMANDS).flatMap(([name, { operand, options, summary }]) => {
    const after = `-n '__fish_seen_subcommand_from ${name}'`;
    const operands = operand === 'KEY' ? `(${KEYS})` : operand?.join(' ');
    return [
      `-n __fish_use_subcommand -a ${name} -d '${summary}'`,
      ...(operands ? [`${after} -n 'test (count (commandline -opc)) = 2' -a '${operands}'`] : []),
      ...options.map((option) => `${after} -l ${option.slice(2)}${option in VALUES ? ' -x' : ''}`),
    ];
  });
  const general = ['-f', '-n __fish_use_subcommand -l help', '-n __fish_use_subcommand -l version'];
  return [...general, ...lines].map((line) => `complete -c tokenflow ${line}\n`).join('');
}

export function completions(shell: string): string {
  return shell === 'bash' ? bash() : shell === 'zsh' ? zsh() : fish();
}
