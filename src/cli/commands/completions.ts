import { bash } from '../completions/bash.js';
import { fish } from '../completions/fish.js';
import { powershell } from '../completions/powershell.js';
import { type Screen, screens } from '../completions/screens.js';
import { zsh } from '../completions/zsh.js';
import { EXIT } from '../exit.js';
import { print } from '../io/output.js';
import type { Invocation } from '../table/spec.js';

const SCRIPTS: Readonly<Record<string, (all: readonly Screen[]) => string>> = { bash, zsh, fish, powershell };

export async function run({ args: [shell] }: Invocation<object>): Promise<number> {
  print(SCRIPTS[shell!]!(screens()));
  return EXIT.OK;
}
