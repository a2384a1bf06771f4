/** BOLT 9's features. Each has an even bit, which requires it, and the next bit, which offers it. */

interface Feature {
  readonly bit: number;
  /** What it governs. `channels` includes the payments that they carry. */
  readonly concerns: 'channels' | 'gossip' | 'onion messages' | 'storage' | 'invoices';
  /** Every node has it. */
  readonly isAssumed?: true;
  /** A BOLT 11 invoice may name it. */
  readonly inInvoices?: true;
}

export const FEATURE = {
  option_data_loss_protect: { bit: 0, concerns: 'channels', isAssumed: true },
  option_upfront_shutdown_script: { bit: 4, concerns: 'channels' },
  gossip_queries: { bit: 6, concerns: 'gossip' },
  var_onion_optin: { bit: 8, concerns: 'channels', isAssumed: true, inInvoices: true },
  gossip_queries_ex: { bit: 10, concerns: 'gossip' },
  option_static_remotekey: { bit: 12, concerns: 'channels', isAssumed: true },
  payment_secret: { bit: 14, concerns: 'channels', isAssumed: true, inInvoices: true },
  basic_mpp: { bit: 16, concerns: 'channels', inInvoices: true },
  option_support_large_channel: { bit: 18, concerns: 'channels' },
  option_anchors: { bit: 22, concerns: 'channels' },
  option_route_blinding: { bit: 24, concerns: 'channels', inInvoices: true },
  option_shutdown_anysegwit: { bit: 26, concerns: 'channels' },
  option_dual_fund: { bit: 28, concerns: 'channels' },
  option_quiesce: { bit: 34, concerns: 'channels' },
  option_attribution_data: { bit: 36, concerns: 'channels', inInvoices: true },
  option_onion_messages: { bit: 38, concerns: 'onion messages' },
  zero_fee_commitments: { bit: 40, concerns: 'channels' },
  option_provide_storage: { bit: 42, concerns: 'storage' },
  option_channel_type: { bit: 44, concerns: 'channels', isAssumed: true },
  option_scid_alias: { bit: 46, concerns: 'channels' },
  option_payment_metadata: { bit: 48, concerns: 'invoices', inInvoices: true },
  option_zeroconf: { bit: 50, concerns: 'channels' },
  option_simple_close: { bit: 60, concerns: 'channels' },
  option_splice: { bit: 62, concerns: 'channels' },
  option_onion_messages_only_channels: { bit: 66, concerns: 'onion messages' },
} as const satisfies Record<string, Feature>;

/** The even bits of the features that pass a test. */
export function featureBits(passes: (feature: Feature) => boolean | undefined): number[] {
  return Object.values<Feature>(FEATURE).flatMap((feature) => (passes(feature) ? feature.bit : []));
}

/** What a BOLT 11 invoice may require. No feature is defined for BOLT 12's offers. */
export const INVOICE_FEATURES: readonly number[] = featureBits(({ inInvoices }) => inInvoices);

/**
 * The lowest even bit that is set and not `known`, which is a feature that the reader must have and lacks (BOLT 9).
 * The field is big-endian, in words of `width` bits.
 */
export function findUnknownFeature(
  field: Uint8Array | undefined,
  known: readonly number[],
  width = 8,
): number | undefined {
  const words = Array.from(field ?? []).reverse();
  for (let bit = 0; bit < width * words.length; bit += 2) {
    if (words[Math.floor(bit / width)]! & (1 << (bit % width)) && !known.includes(bit)) return bit;
  }
  return undefined;
}
