import { expect, test } from 'vitest';
import { describeWith } from '../support/needs.js';
import { runShell } from '../support/shell.js';

/** Each shell's way to print what it offers at the end of `$1`, one word a line. */
const DRIVERS = {
  bash: (line) => [
    '-c',
    `source completions/dnsproof.bash; read -ra COMP_WORDS <<<"\${1//:/ : }_"; COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
     COMP_WORDS[COMP_CWORD]=\${COMP_WORDS[COMP_CWORD]%_}; _dnsproof; printf '%s\\n' "\${COMPREPLY[@]}"`,
    'bash',
    line,
  ],
  fish: (line) => [
    '--no-config',
    '-c',
    'source completions/dnsproof.fish; complete -C $argv[1] | string split -f1 \\t',
    line,
  ],
  // Only zsh's line editor completes, so a second zsh runs on a terminal and logs what is added as a match.
  zsh: (line) => [
    '-fc',
    `print -r -- 'fpath=($PWD/completions $fpath); autoload -U compinit; compinit -u -D
       compadd() { local -a found; (( \${@[(I)-[ODA]]} )) || { builtin compadd -O found "$@"; print -rl -- $found >>$TMPDIR/offers }; builtin compadd "$@" }
       finish() { zle complete-word; exit }; zle -N finish; bindkey "^I" finish; PS1=ready' >$TMPDIR/.zshrc
     zmodload zsh/zpty; zpty inner ZDOTDIR=$TMPDIR zsh -d -i; zpty -r inner text '*ready*'
     zpty -w -n inner "$1"$'\\t'; while zpty -r inner text; do :; done; cat $TMPDIR/offers`,
    'zsh',
    line,
  ],
};

for (const [shell, driver] of Object.entries(DRIVERS)) {
  describeWith([shell], `completion in ${shell}`, () => {
    test.each([
      ['dnsproof resolve-', ['resolve-dnslink', 'resolve-hrn', 'resolve-wallet']],
      ['dnsproof serve g', ['gateway']],
      ['dnsproof verify --an', ['--anchor']],
      ['dnsproof serve seed --ro', ['--root']],
      ['dnsproof prove example.com TL', ['TLSA']],
      ['dnsproof prove -r 127.0.0.1:53 --json example.com WAL', ['WALLET']],
      ['dnsproof verify --type AA', ['AAAA']],
      ['dnsproof prove x --format b', ['base64', 'binary']],
      ['dnsproof prove x -r cl', ['cloudflare']],
      ['dnsproof completions p', ['powershell']],
      ['dnsproof verify one --anchor LIC', ['LICENSE']],
      ['dnsproof help ve', ['verify']],
      ['dnsproof serve help g', ['gateway']],
      ['dnsproof verify one LIC', ['LICENSE']],
    ])('%s', async (line, words) => {
      const { stdout, stderr } = await runShell(shell, driver(line));
      const typed = line.split(' ').at(-1);
      // fish falls back on near matches, which are not under test.
      expect([...new Set(stdout.split('\n').filter((word) => word.startsWith(typed)))].sort(), stderr).toEqual(words);
    });
  });
}
