/**
 * Lets a server load, before it listens, the modules that a short-lived command loads only on first use. Node
 * remembers a failed `import()` for good, so a server that first imported a module while it was out of file
 * descriptors could never use that module.
 */
const importers = new Set<() => Promise<unknown>>();

/** Announces a function that imports modules, and that this process may call later. */
export function willImport(importer: () => Promise<unknown>): void {
  importers.add(importer);
}

/** Imports everything that has been announced. */
export async function finishImports(): Promise<void> {
  await Promise.all([...importers].map((importer) => importer()));
}
