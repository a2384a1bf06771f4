// docs/api.md: all that each subpath exports, from the built declarations and their doc comments.
import { publicDeclarations, usedBy } from './declarations.js';

const OPENING = `# API reference

<!-- Made by "npm run manual" from the doc comments in src/. -->

Look up here any function, class or type of the package. [The library](library.md) shows how they work together.
Fields are shown without \`readonly\`, and an optional field without \`| undefined\`.`;

/** A type that is not exported is shown if it is this few steps from an export. Further ones are the library's insides. */
const MAX_STEPS = 2;
/** A longer type keeps the lines and the comments that it was written with. */
const MAX_LINE = 120;

const isValue = ({ kind }) => kind !== 'interface' && kind !== 'type';
const referredTo = (declaration) => (pageOf(declaration) ? [] : usedBy(declaration));
const byName = (a, b) => a.name.localeCompare(b.name, 'en');
const slug = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');
const fenced = (code) => `\`\`\`ts\n${code}\n\`\`\``;
const short = (code) =>
  code.replace(/\breadonly (?=[\w$'[\]]+(?:\??:| =))|(?<=\?: [^;]*) \| undefined(?=;| \}|$)/g, '');
const cell = (text) => text.replace(/\s+/g, ' ').replaceAll('|', '\\|');

/** Some types are computed from a table, and another page shows that table more clearly than their definition would. */
function pageOf({ name, names }) {
  if (name === 'RecordFields') return '[Formats](formats.md#decoded-fields) lists the fields.';
  return name === 'OpenCode' || names.includes('CodeIn') ? '[Codes](codes.md) lists the values.' : undefined;
}

/** Gives each declaration to the first subpath that exports it, or else to the first whose exports refer to it. */
function assign(subpaths) {
  const homes = new Map();
  const claim = (declaration, subpath) => {
    if (!homes.has(declaration)) homes.set(declaration, subpath);
  };
  for (const subpath of subpaths) for (const declaration of subpath.exported.values()) claim(declaration, subpath);
  for (let step = 0; step < MAX_STEPS; step++)
    for (const [declaration, subpath] of [...homes]) for (const used of referredTo(declaration)) claim(used, subpath);
  return homes;
}

/** A declaration is headed by its name. Where names clash, the later ones add their subpath. */
function headingsOf(homes) {
  const taken = new Set();
  return new Map(
    [...homes].map(([declaration, { specifier }]) => {
      const own = declaration.kind === 'function' ? `${declaration.name}()` : declaration.name;
      const heading = [own, `${own} in ${specifier}`, `${declaration.kind} ${own} in ${specifier}`].find(
        (one) => !taken.has(slug(one)),
      );
      taken.add(slug(heading));
      return [declaration, heading];
    }),
  );
}

/** Members go in a table if any has a comment, and in the declaration's own code otherwise. */
function definitionOf(declaration) {
  const { signatures, members } = declaration;
  if (pageOf(declaration)) return [pageOf(declaration)];
  if (declaration.kind === 'type' && signatures[0].length > MAX_LINE) return [fenced(short(declaration.written))];
  if (members.length === 0) return [fenced(signatures.map(short).join('\n'))];
  if (!members.some(({ text }) => text))
    return [fenced([`${signatures[0]} {`, ...members.map(({ code }) => `  ${short(code)}`), '}'].join('\n'))];
  const rows = members.map(({ code, text }) => `| \`${cell(short(code))}\` | ${cell(text)} |`);
  const saysMore = /extends|</.test(signatures[0]) || isValue(declaration);
  return [...(saysMore ? [fenced(signatures[0])] : []), ['| Member | Meaning |', '|---|---|', ...rows].join('\n')];
}

export function apiPage(root) {
  const subpaths = publicDeclarations(root);
  const homes = assign(subpaths);
  const headings = headingsOf(homes);
  const link = (declaration, name = declaration.name) => `[${name}](#${slug(headings.get(declaration))})`;
  const isExported = (declaration) => [...homes.get(declaration).exported.values()].includes(declaration);

  function entry(declaration, level) {
    const examples = [declaration, ...declaration.members].flatMap((one) => one.examples);
    const used = referredTo(declaration).flatMap((one) => (homes.has(one) ? link(one) : []));
    const notes = [
      ...(used.length > 0 ? [`See ${used.join(', ')}.`] : []),
      ...(isExported(declaration) ? [] : ['This name is not exported.']),
    ];
    return [
      `${level} ${headings.get(declaration)}`,
      declaration.text,
      ...definitionOf(declaration),
      ...(examples.length > 0 ? ['For example:', fenced(examples.join('\n\n'))] : []),
      notes.join(' '),
    ];
  }

  function section(subpath) {
    const own = [...homes.keys()].filter((declaration) => homes.get(declaration) === subpath).sort(byName);
    const isListed = (declaration) => isValue(declaration) && isExported(declaration);
    const types = own.filter((declaration) => !isListed(declaration));
    const shared = [...subpath.exported].filter(([, declaration]) => homes.get(declaration) !== subpath);
    return [
      `## ${subpath.specifier}`,
      shared.length > 0 ? `It also exports ${shared.map(([name, one]) => link(one, name)).join(', ')}.` : '',
      ...own.filter(isListed).flatMap((declaration) => entry(declaration, '###')),
      types.length > 0 ? `### Types of ${subpath.specifier}` : '',
      ...types.flatMap((declaration) => entry(declaration, '####')),
    ];
  }

  const contents = subpaths.map(({ specifier, exported }) => {
    const values = [...exported].filter(([, one]) => isValue(one)).map(([name, one]) => link(one, name));
    return `| [${specifier}](#${slug(specifier)}) | ${values.join(', ')} |`;
  });
  const table = ['| Import from | Functions, classes and constants |', '|---|---|', ...contents].join('\n');
  return `${[OPENING, table, ...subpaths.flatMap(section)].filter(Boolean).join('\n\n')}\n`;
}
