const form = document.querySelector('form');
const [verdictLine, recordList, chain] = ['verdict', 'records', 'chain'].map((id) => document.getElementById(id));
const field = (name) => form.elements[name].value.trim() || undefined;

function show(status, text, records = [], svg = undefined) {
  verdictLine.className = status;
  verdictLine.textContent = text;
  recordList.textContent = records.map(({ name, ttl, type, data }) => `${name} ${ttl} IN ${type} ${data}`).join('\n');
  chain.hidden = !svg;
  if (svg) chain.src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
}

function update() {
  if (!globalThis.dnsproof)
    return show('error', 'The library is not built yet: run "npm install" in the project’s folder.');
  if (!field('proof')) return show('', '');
  const { decodeProof, formatSvg, inspect, parseAnchors } = globalThis.dnsproof;
  try {
    const decoded = decodeProof(field('proof'));
    const inspection = inspect(decoded.proof, {
      name: field('about') ?? decoded.name,
      type: field('type') ?? (field('about') ? undefined : decoded.type),
      at: field('at') && new Date(field('at')),
      anchors: field('anchors') && parseAnchors(field('anchors')),
    });
    const { status, name, type, reason, records } = inspection.verdict;
    const subject = name === null ? 'the sets in the proof, since no name was given' : `${name} ${type}`;
    show(status, `${status}: ${reason?.message ?? subject}`, records, formatSvg(inspection));
  } catch (error) {
    show('error', error.message);
  }
}

form.addEventListener('input', update);
form.addEventListener('submit', (event) => event.preventDefault());
update();
