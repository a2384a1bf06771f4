// Reads the package's built declarations. TypeDoc would do this, but it needs the compiler API of TypeScript 6 or older.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseSync } from 'rolldown/utils';

const KINDS = {
  TSDeclareFunction: 'function',
  ClassDeclaration: 'class',
  VariableDeclaration: 'const',
  TSInterfaceDeclaration: 'interface',
  TSTypeAliasDeclaration: 'type',
};

const declarationFile = (path) => path.replace(/\.js$/, '.d.ts');

/** What the bundler adds to a name that clashes with another. */
const CLASH_SUFFIX = /(?<=\w)\$\d+/g;

/** Code without its comments, on one line. */
function flatten(text) {
  return text
    .replace(/\/\*\*.*?\*\//gs, '')
    .replace(/\s+/g, ' ')
    .replace(/^declare |;$|;(?= \})/g, '')
    .replace(CLASH_SUFFIX, '');
}

/** The text and the examples of the doc comment that ends just before an offset. */
function commentBefore(source, offset) {
  const before = source.slice(0, offset).trimEnd();
  if (!before.endsWith('*/')) return { text: '', examples: [] };
  const body = before.slice(before.lastIndexOf('/**') + 3, -2).replace(/^[ \t]*\* ?/gm, '');
  const [text, ...examples] = body.split(/^@example\b/m).map((part) => part.trim());
  return { text, examples };
}

/** The names that a node uses as types or as base classes. */
function namesIn(node) {
  if (node === null || typeof node !== 'object') return [];
  const heritage = node.type === 'TSInterfaceHeritage' ? node.expression : node.superClass;
  const used = (node.typeName ?? node.exprName ?? heritage)?.name;
  return [...(used ? [used] : []), ...Object.values(node).flatMap(namesIn)];
}

const modules = new Map();

/** What a file declares or imports, by local name, and the local name of each export. */
function readModule(file) {
  if (modules.has(file)) return modules.get(file);
  const source = readFileSync(file, 'utf8');
  const { program, errors } = parseSync(file, source);
  if (errors.length > 0) throw new Error(`${file}: ${errors[0].message}`);
  const [locals, exports] = [new Map(), new Map()];
  const part = ({ start, end }) => ({ ...commentBefore(source, start), code: flatten(source.slice(start, end)) });
  for (const node of program.body) {
    if (node.type === 'ImportDeclaration' && node.source.value.startsWith('.')) {
      const from = readModule(declarationFile(join(dirname(file), node.source.value)));
      for (const { local, imported } of node.specifiers)
        locals.set(local.name, from.locals.get(from.exports.get(imported.name)));
    } else if (node.type === 'ExportNamedDeclaration') {
      for (const { local, exported } of node.specifiers) exports.set(exported.name, local.name);
    } else if (Object.hasOwn(KINDS, node.type)) {
      const { name } = node.id ?? node.declarations[0].id;
      if (!locals.has(name)) {
        const members = (node.body?.body ?? []).filter(({ key }) => key?.type !== 'PrivateIdentifier').map(part);
        const own = { kind: KINDS[node.type], name: flatten(name), members, signatures: [], names: [], locals };
        const written = source.slice(node.start, node.end).replace(CLASH_SUFFIX, '');
        locals.set(name, { ...commentBefore(source, node.start), ...own, written });
      }
      // A function that is overloaded has a node for each signature.
      locals.get(name).signatures.push(flatten(source.slice(node.start, node.body?.start ?? node.end)).trim());
      locals.get(name).names.push(...namesIn(node));
    }
  }
  modules.set(file, { locals, exports });
  return modules.get(file);
}

/** The other declarations of the package that a declaration refers to. */
export function usedBy(declaration) {
  const used = declaration.names.flatMap((name) => declaration.locals.get(name) ?? []);
  return [...new Set(used)].filter((other) => other !== declaration);
}

/** For each subpath in package.json's exports, its specifier and a map from each exported name to its declaration. */
export function publicDeclarations(root) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  return Object.entries(manifest.exports)
    .filter(([subpath]) => subpath !== './package.json')
    .map(([subpath, target]) => {
      const { locals, exports } = readModule(declarationFile(join(root, target.types ?? target)));
      const exported = new Map([...exports].map(([name, local]) => [name, locals.get(local)]));
      return { specifier: manifest.name + subpath.slice(1), exported };
    });
}
