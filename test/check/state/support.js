// A zone z.test under a signed root, in any version, and a series of checks of it that share one state.
import { checkNames, createCheckState, formatCheckState, parseCheckState } from '../../../dist/check/index.js';
import { createZoneResolver } from '../../../dist/transport/index.js';
import { makeKey, records, signZone, toText } from '../../support/signer.js';
import { anchorsOf, HEAD, KSK, keyed, NOW } from '../support.js';

export const HOUR = 3600;
export const ROOT_KEY = makeKey('.');
export const KSK2 = makeKey('z.test.');
export const ZSK2 = makeKey('z.test.', { flags: 256 });
export const ED_KSK = makeKey('z.test.', { algorithm: 15 });
export const ED_ZSK = makeKey('z.test.', { algorithm: 15, flags: 256 });

export const timeAt = (seconds) => new Date(1000 * (NOW + seconds)).toISOString().replace('.000', '');
export const cdsFor = (...keys) =>
  keys
    .map((key) =>
      toText([key.ds(), key.record])
        .replace(/\sDS\s/, ' CDS ')
        .replace(/\sDNSKEY\s/, ' CDNSKEY '),
    )
    .join('');

/** The text of the root and of z.test. `ds` are the keys that the root's DS set names, and the rest is as for `keyed`. */
export function zonesOf({ ds = [KSK], unsigned, text = '', ...options } = {}) {
  const root = signZone([...records(`${HEAD}z.test. NS ns.invalid.`), ...ds.map((key) => key.ds())], ROOT_KEY);
  const body = `www A 192.0.2.1\n${text}`;
  return [root, unsigned ? records(HEAD + body, 'z.test.') : keyed({ text: body, ...options })].map(toText);
}

/** Returns `run(seconds, version, options)`, which checks a version at that time. The state goes through its file form. */
export function series(names = ['www.z.test']) {
  const run = async (seconds, version, options = {}) => {
    const state = parseCheckState(run.text);
    const source = createZoneResolver(zonesOf(version));
    const common = { source, anchors: anchorsOf(ROOT_KEY.ds()), at: new Date(timeAt(seconds)), state, keys: true };
    const report = await checkNames(options.names ?? names, { ...common, ...options });
    run.text = formatCheckState(state);
    return report;
  };
  run.text = formatCheckState(createCheckState());
  return run;
}
