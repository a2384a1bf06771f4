// A record of every type that has a text form. Capitals in names show which ones are lower-cased for signing.
const KEY = 'AQNRU3mG7TVTO2BkR47usntb102uFJtugbo6BSGvgqt4AQ==';
const SHA256 = 'E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D';

/** Types that BIND, ldns and Knot all read and write. */
export const COMMON_RECORDS = String.raw`
A 192.0.2.1
AAAA 2001:db8::1
AAAA ::ffff:192.0.2.1
PTR Host.Example.
HINFO "a b" os
MINFO A.Example. B.Example.
MX 10 Mail.Example.
TXT "a \"quoted\" \\ ; (text)" bare "" "\000\255"
RP A\.b.Example. .
AFSDB 1 Afs.Example.
RT 1 Relay.Example.
KEY 256 3 13 ${KEY}
LOC 42 21 54 N 71 06 18 W -24m 30m
LOC 52 14 05.123 S 00 08 50.5 E 10.25m 1m 10000m 10m
LOC 90 N 180 W 42849672m 90000000m 0m 0.05m
SRV 0 5 443 Host.Example.
NAPTR 100 10 "u" "E2U+sip" "!^.*$!sip:a@example!" Next.Example.
KX 1 Kx.Example.
CERT PGP 0 0 ${KEY}
CERT 65000 12345 RSASHA256 ${KEY}
CNAME Target.Example.
DNAME Target.Example.
APL 1:192.168.32.0/21 !1:192.168.38.0/28 2:ff00::/8 1:0.0.0.0/0
SSHFP 4 2 ${SHA256}
IPSECKEY 10 0 2 . ${KEY}
IPSECKEY 10 1 2 192.0.2.38 ${KEY}
IPSECKEY 10 2 2 2001:db8:0:8002::2000:1 ${KEY}
IPSECKEY 10 3 2 gateway.example. ${KEY}
DHCID AAIBY2/AuCccgoJbsaxcQc9TUapptP69lOjxfNuVAA2kjEA=
TLSA 3 1 1 ${SHA256}
SMIMEA 3 1 1 ${SHA256}
CDS 20326 8 2 ${SHA256}
CDS 0 0 0 00
CDNSKEY 0 3 0 AA==
OPENPGPKEY ${KEY}
CSYNC 66 3 A NS AAAA
ZONEMD 1 1 1 ${SHA256}${SHA256.slice(32)}
SVCB 0 Pool.Example.
SVCB 1 . mandatory=port,alpn alpn=h2,h3 no-default-alpn port=8443 key667="a b\210"
HTTPS 1 . ipv4hint=192.0.2.1,192.0.2.2 ech=${KEY} ipv6hint=2001:db8::1
SPF "v=spf1 -all"
NID 10 0014:4fff:ff20:ee64
L32 10 10.1.2.0
L64 10 2001:0db8:1140:1000
LP 10 l64.example.
EUI48 00-00-5e-00-53-2a
EUI64 00-00-5e-ef-10-00-00-2a
URI 10 1 "https://example/a b"
CAA 128 issue "ca.example; account=1"
TYPE65280 \# 3 ABCDEF
TYPE65281 \# 0
`
  .trim()
  .split('\n');

/** Types and forms that ldns writes too, and Knot does not. */
export const LDNS_RECORDS = `
MB Box.Example.
MG Group.Example.
MR Name.Example.
WKS 192.0.2.1 6 21 25 80
X25 "311061700956"
ISDN "150862028003217"
ISDN "150862028003217" "004"
NSAP 0x47.0005.80.005a00.0000.0001.e133.ffffff000161.00
PX 10 A.Example. B.Example.
GPOS "-32.6882" "116.8652" "10.0"
HIP 2 200100107B1A74DF365639CC39F1D578 ${KEY} rvs.example. rvs2.example.
DLV 20326 8 2 ${SHA256}
`
  .trim()
  .split('\n');

/** The rest of what BIND reads. */
export const BIND_RECORDS = String.raw`
NULL \# 2 0102
NSAP-PTR host.example.
KEY 49152 3 13
NXT Next.Example. A TXT NXT
EID 12 89 AB
NIMLOC 1289AB
ATMA +61200000000
ATMA 39.246f.000e7c9c031200010001.000012345678.00
A6 0 2001:db8::1
A6 65 ::7fff:0:0:1 Prefix.Example.
A6 128 Prefix.Example.
SINK 1 0 0
SINK 8 0 2 ${KEY}
APL
NINFO "a" "b"
RKEY 0 3 13 ${KEY}
TALINK a.example. b.example.
CDS 20326 ECDSAP256SHA256 SHA-256 ${SHA256}
SVCB 1 . alpn="a\\,b,h2" key7="/q{?dns}"
DSYNC CDS NOTIFY 5359 Notify.Example.
DSYNC TYPE1000 200 1 .
HHIT ${KEY}
BRID ${KEY}
UINFO \# 1 01
AVC "app-name:a|app-class:b"
DOA 0 1 2 "text/plain" ${KEY}
DOA 0 1 2 "" -
AMTRELAY 0 0 0 .
AMTRELAY 10 1 1 203.0.113.15
AMTRELAY 10 0 2 2001:db8::15
AMTRELAY 128 1 3 Relay.Example.
RESINFO qnamemin exterr=15,16,17
WALLET "BTC" "address"
TA 20326 8 2 ${SHA256}
`
  .trim()
  .split('\n');

export const ALL_RECORDS = [...COMMON_RECORDS, ...LDNS_RECORDS, ...BIND_RECORDS];

/** The zone `types.test.`, with each record at a name of its own. */
export const sampleZone = (records) =>
  [
    '$ORIGIN types.test.',
    '$TTL 3600',
    '@ SOA ns.invalid. admin.invalid. 1 2h 1h 2w 300',
    '@ NS ns.invalid.',
    ...records.map((record, i) => `R${i} ${record}`),
    '',
  ].join('\n');
