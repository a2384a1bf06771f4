/** Records in the shapes that node:dns gives them. */
import type { AnyRecord, CaaRecord, MxRecord, NaptrRecord, SoaRecord, SrvRecord } from 'node:dns';
import { toLatin1 } from '../base/bytes.js';
import { Reader } from '../base/reader.js';
import { formatIpv4, formatIpv6 } from '../dns/address.js';
import { Name } from '../dns/name.js';
import { type ResourceRecord, readStrings } from '../dns/record.js';
import { TYPE } from '../dns/types.js';

/** A TLSA record, as `resolveTlsa` gives it from Node 22.15 on. */
export interface TlsaRecord {
  certUsage: number;
  selector: number;
  match: number;
  data: ArrayBuffer;
}

/** What one record of each type becomes. */
export interface Results {
  A: string;
  AAAA: string;
  CAA: CaaRecord;
  CNAME: string;
  MX: MxRecord;
  NAPTR: NaptrRecord;
  NS: string;
  PTR: string;
  SOA: SoaRecord;
  SRV: SrvRecord;
  TLSA: TlsaRecord;
  TXT: string[];
}

export type RecordType = keyof Results;

/** With no final dot, so that the root, as in a null MX, is the empty string. */
const name = (reader: Reader): string => String(Name.read(reader)).slice(0, -1);
const text = (reader: Reader): string => toLatin1(reader.take(reader.u8()));

/** In the order in which `resolveAny` lists the types. */
const READERS: { readonly [Type in RecordType]: (reader: Reader) => Results[Type] } = {
  CNAME: name,
  A: (reader) => formatIpv4(reader.take(4)),
  AAAA: (reader) => formatIpv6(reader.take(16)),
  MX(reader) {
    const priority = reader.u16();
    return { exchange: name(reader), priority };
  },
  NS: name,
  TXT: (reader) => readStrings(reader.rest()).map(toLatin1),
  SRV(reader) {
    const [priority, weight, port] = [reader.u16(), reader.u16(), reader.u16()];
    return { name: name(reader), port, priority, weight };
  },
  NAPTR(reader) {
    const [order, preference] = [reader.u16(), reader.u16()];
    const [flags, service, regexp] = [text(reader), text(reader), text(reader)];
    return { flags, service, regexp, replacement: name(reader), order, preference };
  },
  PTR: name,
  SOA: (reader) => ({
    nsname: name(reader),
    hostmaster: name(reader),
    serial: reader.u32(),
    refresh: reader.u32() | 0,
    retry: reader.u32() | 0,
    expire: reader.u32() | 0,
    minttl: reader.u32(),
  }),
  TLSA: (reader) => ({
    certUsage: reader.u8(),
    selector: reader.u8(),
    match: reader.u8(),
    data: reader.rest().slice().buffer,
  }),
  CAA: (reader) => {
    const critical = reader.u8();
    return { [text(reader)]: toLatin1(reader.rest()), critical };
  },
};

export function isRecordType(type: unknown): type is RecordType {
  return typeof type === 'string' && Object.hasOwn(READERS, type);
}

/** It throws an `input` error for RDATA that does not fit its type. */
export function toResult<Type extends RecordType>(type: Type, rdata: Uint8Array): Results[Type] {
  const reader = new Reader(rdata, `the ${type} record`);
  const result = READERS[type](reader);
  reader.end();
  return result;
}

/** Types that node:dns does not know are left out. */
export function toAnyResults(records: readonly ResourceRecord[]): AnyRecord[] {
  return (Object.keys(READERS) as RecordType[]).flatMap((type) =>
    records
      .filter((record) => record.type === TYPE[type])
      .map(({ rdata, ttl }) => {
        const result = toResult(type, rdata);
        if (type === 'A' || type === 'AAAA') return { address: result, ttl, type };
        if (typeof result === 'string') return { value: result, type };
        return Array.isArray(result) ? { entries: result, type } : { ...result, type };
      }),
  ) as AnyRecord[];
}
