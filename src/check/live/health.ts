/** The state of the zone that gave an answer. */
import type { Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { isKeyType, TYPE } from '../../dns/types.js';
import { SignatureMemory } from '../../proof/memory.js';
import { wildcardParent } from '../../proof/signature.js';
import type { Draft } from '../findings.js';
import type { CheckTime } from '../options.js';
import { SignatureRules } from '../rules/signatures.js';
import { Lifetimes } from '../rules/timers.js';
import { examineZone, type LiveZone } from './apex.js';
import { checkDenialOf, isDenial } from './bitmaps.js';
import type { Answer, Probe } from './probe.js';
import { type Sighting, Survey, toRecords } from './survey.js';

/** The zone that holds the name asked for, which is the operator's. A DS set is its parent's. */
export function ownZone({ question, evaluation }: Answer): Name | undefined {
  if (evaluation.status === 'bogus' || question.type === TYPE.DS) return undefined;
  const link = evaluation.hops[0]?.link ?? (evaluation.status === 'insecure' ? undefined : evaluation.links.at(-1));
  return link?.signature.signer;
}

/** What one source shows of the zones behind its answers. Each apex is examined once, for all its names. */
export class Health {
  readonly probe: Probe;
  readonly #time: CheckTime;
  readonly #zones = new Map<string, Promise<LiveZone>>();
  /** Each name brings its apex's sets along. */
  readonly #memory = new SignatureMemory({ keepsAll: true });

  constructor(probe: Probe, time: CheckTime) {
    this.probe = probe;
    this.#time = time;
  }

  /** The first of the `answers` is from `zone`. */
  async check(zone: Name, answers: readonly Answer[]): Promise<{ findings: Draft[]; validUntil: number }> {
    const examining = this.#zones.get(zone.key) ?? examineZone(zone, answers[0]!, this.probe, this.#time);
    this.#zones.set(zone.key, examining);
    const live = await examining;
    const survey = new Survey(zone, this.probe, answers);
    const bitmaps = await checkNames(answers[0]!.question, survey);
    const isNew = ({ set }: Sighting): boolean =>
      !live.own.some((seen) => seen.set.type === set.type && seen.set.name.equals(set.name));
    const own = [...live.own, ...survey.own.filter(isNew)];

    const [ours, theirs] = [new Lifetimes(this.#time), new Lifetimes(this.#time)];
    for (const { set, signature } of own) if (!isKeyType(set.type) || !set.name.equals(zone)) ours.add(set, signature);
    // Where an alias or a link leads into someone else's zone, its signatures are worth knowing of, and no more.
    for (const { set, signature } of survey.sightings) {
      if (!isKeyType(set.type) && !signature.signer.equals(zone)) theirs.add(set, signature);
    }
    const isBroken = live.findings.some(({ code }) => code === survey.failure?.code);
    const findings = [
      ...live.findings,
      ...(survey.failure && !isBroken ? [survey.failure] : []),
      ...bitmaps,
      ...ours.addKeys(live.apex, live.parentDs),
      ...ours.expiring(),
      ...ours.outlived(),
      ...[...theirs.expiring()].map((finding) => ({ ...finding, severity: 'notice' as const })),
      ...this.#checkOtherSignatures(live, own),
    ];
    return { findings, validUntil: ours.validUntil };
  }

  /** Those beside the one that the proof relies on. */
  #checkOtherSignatures({ apex }: LiveZone, own: readonly Sighting[]): Draft[] {
    const rules = new SignatureRules(apex, this.#time);
    return own
      .filter((one) => one.received && !isDenial(one) && !wildcardParent(one))
      .flatMap((one) => rules.judge(toRecords(one), this.#memory).flatMap(({ findings }) => findings))
      .filter(({ severity }) => severity !== 'error');
  }
}

/** Holds each name's bitmap against its records. A name that was listed with no type is tried for addresses. */
async function checkNames({ name, type }: Question, survey: Survey): Promise<Draft[]> {
  const isAlias = survey.own.some(({ set }) => set.type === TYPE.CNAME || set.type === TYPE.DNAME);
  if (type === TYPE.SOA && !isAlias) await survey.ask([TYPE.A, TYPE.AAAA].map((address) => ({ name, type: address })));
  const sets = survey.own.filter((link) => !isDenial(link) && !isKeyType(link.set.type));
  const findings: Draft[] = [];
  for (const owner of new Map(sets.map(({ set }) => [set.name.key, set.name])).values()) {
    findings.push(...(await checkDenialOf(owner, survey)));
  }
  return findings;
}
