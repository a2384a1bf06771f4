// Finds the programs that .ci/run installs from conda-forge, outside the checkout.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const FOLDER = process.env.DNSPROOF_TEST_PEERS ?? join(homedir(), '.cache', 'dnsproof', 'peers');

/** A need for `describeWith`, with the program's `path`. */
const program = (name, ...parts) => ({
  name,
  path: join(FOLDER, ...parts),
  present: existsSync(join(FOLDER, ...parts)),
});

export const KUBO = program('Kubo', 'linux', 'bin', 'ipfs');
export const POWERSHELL = program('PowerShell', 'linux', 'bin', 'pwsh');
export const WINDOWS_NODE = program('node.exe', 'windows', 'node.exe');

/** What PowerShell needs in order to find its runtime, and to contact nobody. */
export const POWERSHELL_ENVIRONMENT = {
  DOTNET_ROOT: join(FOLDER, 'linux', 'lib', 'dotnet'),
  DOTNET_CLI_TELEMETRY_OPTOUT: '1',
  POWERSHELL_TELEMETRY_OPTOUT: '1',
  POWERSHELL_UPDATECHECK: 'Off',
};
