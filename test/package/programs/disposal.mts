// Where a program's `lib` knows of disposal, `await using` takes the package's sources and servers.
import { createValidatingResolver } from 'dnsproof';
import { startProofServer } from 'dnsproof/proof-server';
import { createSource } from 'dnsproof/source';

await using source = createSource('127.0.0.1');
await using resolver = createValidatingResolver(source);
await using server = await startProofServer(resolver);
export const disposable: AsyncDisposable = server;
