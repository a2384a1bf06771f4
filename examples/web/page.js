const element = (id) => document.getElementById(id);
const field = (name) => document.querySelector(`[name=${name}]`).value.trim() || undefined;

/** A larger file is offered for saving, and not shown. */
const MAX_SHOWN_BYTES = 1 << 16;

/** All that came from DNS or a gateway is shown as text, and the file is never opened as a page. */
function show({ status, message, records = [], svg, file, text }) {
  const [verdict, save, content, chain] = ['verdict', 'save', 'content', 'chain'].map(element);
  verdict.className = status;
  verdict.textContent = message;
  element('records').textContent = records
    .map(({ name, ttl, type, data }) => `${name} ${ttl} IN ${type} ${data}`)
    .join('\n');
  URL.revokeObjectURL(save.href);
  save.hidden = !file;
  if (file) {
    save.href = URL.createObjectURL(file);
    save.download = file.name;
    save.textContent = `Save ${file.name} (${file.size} bytes, all checked)`;
  }
  content.hidden = !text;
  content.textContent = text ?? '';
  chain.hidden = !svg;
  if (svg) chain.src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
}

function readTrust() {
  return {
    at: field('at') && new Date(field('at')),
    anchors: field('anchors') && dnsproof.parseAnchors(field('anchors')),
  };
}

function checkPasted() {
  if (!field('proof')) return { status: '', message: '' };
  const decoded = dnsproof.decodeProof(field('proof'));
  const inspection = dnsproof.inspect(decoded.proof, {
    name: field('about') ?? decoded.name,
    type: field('type') ?? (field('about') ? undefined : decoded.type),
    ...readTrust(),
  });
  const { status, name, type, reason, records } = inspection.verdict;
  const subject = name === null ? 'the sets in the proof, since no name was given' : `${name} ${type}`;
  return { status, message: `${status}: ${reason?.message ?? subject}`, records, svg: dnsproof.formatSvg(inspection) };
}

async function fetchFile(signal) {
  show({ status: '', message: 'Fetching…' });
  const trust = readTrust();
  const source = field('resolver') && dnsproof.createDohResolver(field('resolver'));
  const download = await dnsproof.fetchDnslink(field('file'), { ...trust, gateway: field('gateway'), source, signal });
  try {
    const { status, domain, path, reason, problems, links, proof, content } = download;
    const verdicts = links.flatMap(({ verdict }) => verdict ?? []);
    // With no name, the picture holds the chains of all the domains on the way.
    const name = verdicts.length === 1 ? verdicts[0].name : undefined;
    const svg = proof && dnsproof.formatSvg(dnsproof.inspect(proof, { ...trust, name }));
    if (!content) return { status, message: `${status}: ${(reason ?? problems.at(-1)).message}`, svg };
    const records = verdicts.flatMap((verdict) => verdict.records);
    const file = await readFile(content, path.split('/').at(-1));
    return { status, message: `${status}: ${domain} leads to ${path}`, records, svg, file, text: await textOf(file) };
  } finally {
    await download.close();
  }
}

/** The file is whole only once the loop has ended without an error. */
async function readFile(content, name) {
  const chunks = [];
  for await (const chunk of content.bytes()) chunks.push(chunk);
  return new File(chunks, name, { type: 'application/octet-stream' });
}

async function textOf(file) {
  const text = file.size <= MAX_SHOWN_BYTES ? await file.text() : undefined;
  return text && !/[\0\uFFFD]/.test(text) ? text : undefined;
}

let latest = new AbortController();

/** Shows what `task` finds, unless another has been started meanwhile. */
async function run(task) {
  latest.abort();
  latest = new AbortController();
  const { signal } = latest;
  try {
    if (!globalThis.dnsproof)
      throw new Error('The library is not built yet: run "npm install" in the project’s folder.');
    const result = await task(signal);
    if (!signal.aborted) show(result);
  } catch (error) {
    const status = error.kind === 'refused' ? 'refused' : 'error';
    const hint = error.code === 'no-source' ? '. Name a DNS-over-HTTPS resolver.' : '';
    if (!signal.aborted) show({ status, message: `${status}: ${error.message}${hint}` });
  }
}

document.addEventListener('submit', (event) => event.preventDefault());
element('fetch').addEventListener('submit', () => run(fetchFile));
for (const id of ['paste', 'trust']) element(id).addEventListener('input', () => run(checkPasted));
run(checkPasted);
