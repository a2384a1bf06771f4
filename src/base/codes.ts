/**
 * Every code that dnsproof gives, with its meaning. The types of codes and docs/codes.md are made from this table.
 * Import only its types, so that no bundle holds its text. A code that has two meanings stands in both areas.
 */
export const CODES = {
  bogus: {
    title: 'Bogus proofs',
    introduction:
      'A `bogus` verdict has one of these in `reason.code`. `check` gives the same codes for a broken chain, as errors.',
    codes: {
      'malformed-proof': 'The bytes that the library was given do not parse as a proof.',
      'malformed-record':
        'A record is cut short, is not of class IN, or does not fit its type. A server would refuse to load it, and a payment name or a wallet cannot use it.',
      'no-anchor': 'No usable trust anchor covers the name.',
      'missing-answer':
        'The proof holds neither the set that was asked for nor a denial of it. Check the name and the type.',
      'missing-dnskey': 'The proof lacks the DNSKEY set of a zone on the chain.',
      'missing-ds': 'The proof lacks the DS set of a zone on the chain.',
      'missing-denial': 'A wildcard is used, or is not ruled out, without the NSEC or NSEC3 record that this needs.',
      'missing-signature': 'A set on the chain has no signature.',
      'ds-mismatch': 'No key of a zone matches its DS set or its trust anchor.',
      'wrong-signer': 'A signature is from a zone that may not sign that set.',
      'wrong-labels':
        'A signature counts its name’s labels wrongly, or is for another wildcard. If it counts a wildcard’s `*`, every answer from that wildcard is bogus.',
      'unknown-key': 'A signature is by no trusted key of its zone.',
      'unusable-key': 'A signature’s key is revoked, is malformed or is not a zone key.',
      'weak-key': 'A signature’s key is too weak to rely on.',
      'unsupported-algorithm': 'A signature uses an algorithm that is not relied on.',
      'bad-signature': 'A signature does not match its records, so one was changed, added or dropped after signing.',
      'signature-expired': 'A signature has expired. Fetch a new proof, or verify this one at the time in `validAt`.',
      'signature-not-yet-valid': 'A signature’s time has not begun. Check the clock.',
      'denial-contradicted':
        'A denial record lists the type that it should deny, is the parent’s at a zone cut, or disagrees with the reply’s rcode.',
      'bad-alias': 'A CNAME or DNAME has no single usable target.',
      'alias-loop': 'Aliases run in a circle.',
      'limit-exceeded':
        'A proof, a set or a chain of aliases is over one of the [limits](security.md#limits), which the message names.',
    },
  },
  insecure: {
    title: 'Insecure names',
    introduction: 'An `insecure` verdict has one of these in `reason.code`.',
    codes: {
      'unsigned-delegation': 'The parent proves that the zone has no DS.',
      'opt-out': 'The name lies in an NSEC3 opt-out span.',
      'unsupported-ds': 'The zone’s DS records are all for algorithms or digests that are not relied on.',
      'nsec3-iterations': 'The denial uses more than 150 NSEC3 iterations.',
    },
  },
  usage: {
    title: 'Arguments and options',
    introduction: 'These are errors in a command line or in a call. The command exits 2.',
    codes: {
      'bad-usage': 'The command line is wrong, as when a flag is unknown or two flags cannot go together.',
      'missing-option': 'The command needs an option that was not given.',
      'bad-argument': 'An argument or an option of a library call has the wrong type or value.',
      'bad-name': 'The text is not a domain name.',
      'bad-type': 'The text is not a record type. Write a mnemonic such as TXT, or TYPE and a number.',
      'unprovable-type': 'The type is not one that a zone signs, so it has no proof.',
      'bad-address':
        'A network address is malformed, or an address to pay fails its checksum or another rule of its format.',
      'bad-port': 'A port is not a number from 1 to 65535.',
      'bad-url': 'A URL is malformed, or is not of the kind that is needed.',
      'bad-time': 'The text is not a time. Write 2026-01-31T12:00:00Z, Unix seconds or 20260131120000.',
      'bad-duration': 'The text is not a duration. Write seconds, or a form such as 500ms, 12h or 7d.',
      'bad-timeout': 'The timeout is not a time above zero.',
      'bad-grace': 'The grace for signatures’ times is outside its range.',
      'bad-limit': 'A limit is not a number in its range.',
      'bad-ttl': 'A TTL is not a whole number of seconds from 0 to 2,147,483,647.',
      'bad-origin': 'A record’s name does not lie in the zone that was given as its origin.',
      'out-of-range': 'A number does not fit the field that it is written to.',
      'bad-resolver': 'The text is not one of the [forms of a source](resolvers.md).',
      'no-resolver': 'The list of resolvers is empty.',
      'not-a-resolver': 'The source serves proofs, and the command needs a DNS resolver.',
      'bad-proxy': 'The proxy is not a SOCKS5, HTTP or HTTPS URL.',
      'proxy-needs-resolver': 'A proxy cannot hide queries from the system’s resolvers. Name another source.',
      'binary-to-terminal': 'The output is binary, and would go to a terminal. Write it to a file or a pipe.',
      internal: 'There is a bug in dnsproof. Please report it with the message.',
    },
  },
  input: {
    title: 'Files and input',
    introduction:
      'These are errors in what was read or written. They have `file`, `line` or `offset` where that is known, and the command exits 2.',
    codes: {
      'cannot-read': 'A file cannot be read.',
      'cannot-write': 'A file or stdout cannot be written.',
      'empty-input': 'The input is empty.',
      'input-too-large': 'The input is over its limit, which the message names.',
      'bad-encoding': 'The text is not valid in its encoding. Save the file as UTF-8.',
      truncated: 'Binary data ends too soon.',
      malformed: 'Binary data breaks its format at the offset given.',
      'not-a-proof':
        'The input is in none of the [forms of a proof](formats.md#proofs). PowerShell’s `>` damages binary output, so use hex or `-o` there.',
      'proof-too-large': 'A proof is over the limit of 65,535 bytes.',
      'message-too-large': 'A DNS message is over the size that DNS allows.',
      'bad-line': 'A line of a batch is not a name and an optional type.',
      'bad-anchors': 'The trust anchors are in none of the [known forms](formats.md#trust-anchors).',
      'no-anchors': 'The trust anchors hold no DS or DNSKEY record that is in force.',
      'bad-root-hints': 'The root hints cannot be used.',
      'bad-certificate': 'A certificate is damaged or cut short.',
      'no-certificate': 'The file holds no certificate in PEM or DER.',
      'bad-key': 'A key is malformed or of the wrong kind. It may be an SSH, OpenPGP, IPNS or Lightning node key.',
      'bad-record': 'The text of a record does not fit its type.',
      'bad-zone': 'A zone file has a mistake on the line given.',
      'bad-gzip': 'A gzip file is damaged or cut short.',
      'foreign-file': 'The file is in another format than zone text, such as BIND’s raw one.',
      'no-origin': 'A zone file has a relative name before any `$ORIGIN`. Give the origin.',
      'wrong-origin': 'The origin that was guessed from the file’s name does not fit its records. Give the origin.',
      'no-soa': 'The zone has no SOA record.',
      'several-soa': 'The zone has SOA records at more than one name.',
      'repeated-zone': 'Two files hold the same zone.',
      'no-zone-files': 'The folder holds no file that is named as a zone file. Name the files themselves.',
      'zone-too-large': 'The zone is over one of the [limits](checks.md#whole-zones).',
      'zone-changed': 'A zone file changed between two readings. Check it again.',
      'wrong-previous': 'The previous version is of a zone that is not being checked.',
      'no-ksk': 'The input has no key-signing key to make a DS from. Give the signed zone, or that key’s `.key` file.',
      'bad-config': 'A check’s config or list of names has a mistake on the line given.',
      'bad-entry': 'A name to check, or what is expected of it, is malformed.',
      'bad-code': 'A code to ignore is not that of a warning or a notice.',
      'too-many-names': 'One check was given more than 10,000 names.',
      'bad-state': 'The state file is damaged, or needs a later release of dnsproof.',
    },
  },
  network: {
    title: 'Sources and the network',
    introduction: 'These errors say that no answer was had, and nothing about the name. The command exits 5.',
    codes: {
      timeout: 'The peer did not answer in time.',
      cancelled: 'The source was closed while the request was under way.',
      'connection-refused': 'Nothing listens at the peer’s address and port.',
      'connection-closed': 'The peer closed the connection before it had answered.',
      unreachable: 'The peer cannot be reached from this machine.',
      'host-not-found': 'The peer’s host name has no address.',
      'tls-certificate': 'The peer’s TLS certificate is not trusted. For a private CA, give its certificate as `ca`.',
      'tls-failed': 'The peer did not complete a TLS handshake.',
      'network-failure': 'The connection failed for a cause that has no code of its own.',
      'local-shortage':
        'This machine has run out of file descriptors, network buffers or memory. It says nothing about the peer.',
      'server-failure': 'The peer answered with an error, such as SERVFAIL, REFUSED or a `dnssec_error` onion message.',
      'bad-reply': 'The reply is malformed, or does not answer the question.',
      'http-status': 'The server answered with an HTTP status that is not the one wanted.',
      'bad-redirect': 'The server redirected to a URL that is not safe to follow.',
      'response-too-large': 'The response is over the size limit.',
      'dnssec-stripped':
        'The resolver [strips DNSSEC records](security.md#blame) from its answers, as many home routers do. Try `-r root`.',
      'resolver-filters': 'The resolver [blocks or overrides](security.md#blame) the name. Try `-r root`.',
      'resolver-loop': 'The source sends queries back to this server. Name another source.',
      referral: 'The server does not hold the name, and only refers to others. Use a recursive resolver.',
      'no-zone': 'None of the zone files holds the name.',
      'no-proof': 'A source that carries only proofs has none for the name. A proof server’s 404 proves nothing.',
      'no-system-resolver': 'This system has no resolver set up. Name a source.',
      'all-resolvers-failed': 'Several sources failed in different ways. `cause` lists their errors.',
      'proxy-protocol': 'The proxy is of another kind than its URL says.',
      'proxy-authentication': 'The proxy refused the login, or needs one.',
      'proxy-refused': 'The proxy did not reach the peer.',
      'needs-proxy': 'The host is an onion service, which is never looked up without a proxy. Give Tor’s SOCKS5 proxy.',
      'lame-server': 'A name server does not serve the zone that is delegated to it.',
      'no-server-address': 'No address was found for any of a zone’s name servers.',
      'address-refused': 'A name server has an address that [may not be asked](root.md), such as a private one.',
      'too-many-queries': 'The walk from the root is over its limit of queries.',
      'source-silent': 'A check stopped asking a resolver that answered none of its first questions.',
      'cannot-listen': 'A server cannot listen on its address, as when the port is in use.',
      busy: 'A server of dnsproof’s has too much work to take the request. Try again later.',
      'anchor-not-proven': 'A server’s source cannot prove the keys at the trust anchor, so it could prove no name.',
    },
  },
  payments: {
    title: 'Payment names',
    introduction:
      'These are the `reason` or the `warnings` of a [BIP 353 name](payments.md) or a PSBT. A name with a `reason` must not be paid.',
    codes: {
      'bad-hrn': 'The text, or the name before a PSBT’s proof, is not of the form `user@domain`.',
      'no-payment-record': 'The name is proven to have no TXT record that starts with `bitcoin:`.',
      'multiple-uris': 'Several TXT records start with `bitcoin:`, and BIP 353 allows only one.',
      'bad-uri':
        'The URI is malformed, as with bad percent-encoding, or has a segwit address under another network’s key.',
      'required-parameter': 'The URI has `req-pop`, or a `req-` parameter that is not known.',
      'repeated-parameter': 'The URI has a second `amount`, `label`, `message` or `pop`.',
      'bad-amount': 'The amount is malformed, or is over 21 million BTC.',
      'bad-offer': 'The BOLT 12 offer breaks a rule of its format.',
      'bad-invoice': 'The BOLT 11 invoice fails its checksum, its signature or another rule of its format.',
      'wrong-network':
        'An address, an offer or an invoice is for another network. The test networks share their addresses.',
      'no-payment-method': 'The URI holds no known way to pay.',
      'offer-expired': 'The offer has expired. This is a warning if another way to pay is left.',
      'invoice-expired': 'The invoice has expired. This is a warning if another way to pay is left.',
      'unsupported-method':
        'A way to pay is an LNURL, is of silent-payment version 31, or requires an unknown field or feature. Without `req-`, it is left out with a warning.',
      'amount-mismatch': 'This warns that the URI’s amount differs from its offer’s, its invoice’s or the PSBT’s.',
      'wrong-key': 'This warns that a way to pay is under another’s key, as `tsp1…` is under `sp=`.',
      'unsafe-pop': 'This warns that the proof-of-payment callback leads to a browser, so `pop` is null.',
      'name-unfit-for-offer': 'This warns that BOLT 12 forbids a character of the user, so `invreqBip353Name` is null.',
      'not-a-psbt': 'The input does not start as a PSBT does, in binary, base64 or hex.',
      'bad-psbt': 'The PSBT is malformed.',
      'unsupported-psbt': 'The PSBT has a version other than 0 and 2.',
      'no-proofs': 'No output of the PSBT has a proof.',
      'too-many-proofs': 'The PSBT has more proofs than the limit.',
      'too-much-work': 'The PSBT’s proofs need more signature checks than the limit.',
      'wrong-recipient': 'No output of the PSBT is proven to pay the name that was asked for.',
      'output-mismatch':
        'An output does not pay the name that its proof is for. This also stops a proof from being attached.',
      'bad-silent-payment':
        'An output’s silent payment breaks BIP 352, 374 or 375. This also stops a proof from being attached.',
      'cannot-check-output':
        'An output is `unchecked`, because its shares, keys or script are missing, it is a BIP 351 payment, or it follows a spend key that the name lacks, where the recipient stops searching.',
      'no-matching-output': 'No output of the PSBT pays the name, so its proof cannot be attached.',
      'other-proof': 'The output already has another name’s proof.',
      'not-payable': 'The name cannot be paid, so it has no proof to attach.',
    },
  },
  wallets: {
    title: 'Wallet records',
    introduction: 'These are the `reason`, the `skipped` records and the `warnings` of a domain’s wallet accounts.',
    codes: {
      'no-account': 'The name has no valid account, or none on the chain that was asked for.',
      'answers-disagree': 'The WALLET and TXT answers are from different versions of the zone. Try again.',
      'missing-prefix': 'A TXT record holds an account without the prefix that marks one.',
      'bad-prefix': 'A TXT record’s prefix is not written exactly as it must be.',
      'unexpected-prefix': 'A WALLET record starts with the prefix that only TXT records take.',
      'extra-text': 'A record holds more than its prefix and one account. Even a space is too much.',
      'bad-account': 'An account is not `namespace:reference:address`, as CAIP-10 has it.',
      'bad-checksum': 'An address fails its checksum, so it may be mistyped.',
      'iana-form': 'A WALLET record has IANA’s form, a currency and an address, which names no CAIP-2 chain.',
      overridden: 'A TXT record is skipped because the name has WALLET records, which win.',
      unsigned: 'This warns that the accounts are not proven, since the domain is unsigned.',
      'not-at-apex': 'This warns that the accounts are not at their zone’s apex, where they belong.',
      'no-checksum': 'This warns that an address is in one case, so it has no EIP-55 checksum to catch a typo.',
      'unknown-namespace': 'This warns that an account’s namespace is not known, so its address is unchecked.',
      'any-chain-account':
        'This warns that the name also has an `eip155:0` account, which names no one chain. Ask its owner whether it can be paid on yours.',
    },
  },
  dane: {
    title: 'DANE',
    introduction:
      'These are the `reason` or the `warnings` of a [TLS service](dane.md) or of a record that is made for one.',
    codes: {
      'key-changed':
        'The TLSA or SSHFP records are for another key, as after a renewal that makes a new one. Publish the new key’s record.',
      'certificate-changed': 'A `3 0 x` record is for another certificate, as after any renewal.',
      'issuer-changed': 'A usage 2 or 0 record is for another issuer, as after the CA changes its intermediate.',
      'root-not-sent':
        'A usage 2 record names a root that the server does not send. The root is recognised among `--ca`, or Node’s built-in ones.',
      'wrong-selector': 'A record’s data is right for another selector.',
      'wrong-usage': 'A record’s data is right for another usage.',
      'empty-hash': 'A record holds the hash of empty input, as a failed script makes.',
      'stale-digest':
        'Only a record with a weaker digest matches, and clients use the stale ones with a stronger digest beside it. SHA-512 overrides SHA-256 in TLSA, and SHA-256 overrides SHA-1 in SSHFP.',
      'anchor-not-in-path':
        'The server sends the issuer that a record names, but its certificate does not chain to it.',
      'untrusted-root':
        'A usage 0 or 1 record matches, but the chain leads to no root among `--ca`, or Node’s built-in ones.',
      'bad-certificate-signature': 'A certificate’s signature was not made by its issuer.',
      'certificate-expired': 'A certificate on the path has expired.',
      'certificate-not-yet-valid': 'A certificate on the path is not valid yet.',
      'name-mismatch': 'The certificate is not for any name that the client accepts for the server.',
      'name-constraint': 'A certificate breaks the name constraints of a CA above it.',
      'policy-constraint':
        'A certificate on the path requires a certificate policy, and none holds along the whole path; or a CA maps `anyPolicy`.',
      'not-a-ca': 'A certificate’s issuer is not allowed to issue certificates.',
      'path-too-long': 'The chain has more CAs below one of them than that one allows.',
      'wrong-purpose': 'A certificate’s key usage does not allow a TLS server.',
      'unknown-critical-extension': 'A certificate has a critical extension that clients do not understand.',
      'weak-certificate': 'A certificate has a weak key, or is signed with a weak or unknown algorithm.',
      'malformed-certificate': 'A certificate that the server sent cannot be read.',
      'unusable-record':
        'A TLSA, SSHFP or OPENPGPKEY record is malformed or has unknown parameters, so clients ignore it.',
      'no-usable-record': 'There are TLSA or SSHFP records, but none is usable.',
      'no-tlsa': 'The server is proven to have no TLSA record.',
      'no-srv': 'The service is proven to have no SRV record.',
      'no-service': 'The SRV record has the target `.`, so the domain offers no such service.',
      'null-mx': 'The domain has a null MX, so it takes no mail.',
      'null-target': 'This warns that an MX or SRV set has the target `.` beside others, though it must stand alone.',
      'no-such-name': 'The domain or the host is proven not to exist.',
      'no-address': 'The host is proven to have no address.',
      'no-route': 'This machine has no route to the address.',
      'family-unreachable': 'This machine lacks IPv4 or IPv6, so an address of that family is `skipped`.',
      'starttls-missing': 'The server does not offer STARTTLS.',
      'starttls-refused': 'The server offers STARTTLS, but refused it.',
      'bad-greeting': 'The server does not speak the service’s protocol, or sent more than 64 KiB before TLS.',
      'server-busy': 'The server says that it is busy. Try again later.',
      'server-refused': 'The server turned the client away before TLS.',
      'proof-not-joined':
        'This warns that the answers make no single proof, since together they pass a proof’s limits or a zone changed between them. The verdict stands.',
      'no-issuer': 'A usage 0 or 2 record cannot be made, since the issuer’s certificate is not in the file.',
      'breaks-at-renewal':
        'This warns that selector 0 names the whole certificate, so the record breaks at every renewal.',
      'large-record': 'This warns that matching type 0 makes a large answer, which some networks drop. Use a digest.',
      'chain-order':
        'This warns that the file’s first certificate has issued another in it. The server’s own must come first.',
    },
  },
  keys: {
    title: 'SSH and OpenPGP keys',
    introduction:
      'These are the `reason` or the `warnings` of [SSHFP and OPENPGPKEY look-ups](ssh-openpgp.md), which also give some of DANE’s codes.',
    codes: {
      'no-sshfp': 'The host is proven to have no SSHFP record.',
      'key-not-listed': 'The host has SSHFP records, but none for this key’s algorithm.',
      'no-host-key': 'The server did not send a host key that it offers, or is no SSH server.',
      'no-ssh-keyscan': 'Fetching host keys needs `ssh-keyscan`, which comes with OpenSSH’s client.',
      'openssh-would-refuse':
        'This warns that OpenSSH’s `VerifyHostKeyDNS` would refuse a key that matches. It wants every record of the key’s algorithm to match, and gives up on an unknown fingerprint type, so old and new records cannot stand together.',
      'key-unchecked':
        'This warns that the server also offers a DSA or Ed448 key, or a second ECDSA curve. Check that one with `--key`.',
      'bad-email': 'The text is not an email address.',
      'no-openpgpkey': 'The address is proven to have no OPENPGPKEY record.',
      'other-user-id': 'The key has no user ID for the address, so it is not used.',
      'wildcard-user-id':
        'A user ID of the key has a regular expression, or a wildcard other than `*@domain`, so the key is not used.',
      'lower-case': 'This warns that the address has no key as it was written, so its lower case was used.',
    },
  },
  dnslink: {
    title: 'DNSLink and IPFS content',
    introduction:
      'These are the `reason`, the `problems` and the errors of [DNSLink names](dnslink.md), their content and the [gateway](gateway.md). A chain, an IPNS record, a CAR or a block that does not hold is `bogus`. Links or content that are proven but cannot be used are `refused`, and a proven absence is `nodata`, or `insecure` past an unsigned link.',
    codes: {
      'no-dnslink': 'No TXT record of the name is a valid DNSLink entry.',
      'invalid-entry': 'An entry is malformed and was skipped. The name is still usable if it has another.',
      'misplaced-entry': 'An entry stands where clients do not look for it. It belongs at `_dnslink`.',
      'conflicting-entries': 'The name has several entries that differ. Keep one.',
      'dnslink-loop': 'The links run in a circle.',
      'too-many-links': 'The name leads through more than 32 domains and IPNS keys.',
      'bad-path': 'The text is not a valid IPFS or IPNS path.',
      'no-such-path': 'The content is proven to have nothing at the path.',
      'bad-ipns-record': 'An IPNS record is malformed, or is not signed by its key.',
      'ipns-record-expired': 'An IPNS record has expired.',
      'not-a-named-car': 'The file is not a named CAR.',
      'unsupported-version': 'The named CAR is not of a version that this release reads.',
      'malformed-chain': 'The part of the named CAR that holds its proofs is damaged.',
      'bad-chain': 'The named CAR’s chain breaks a rule of [its format](named-car.md).',
      'wrong-name': 'The named CAR is about another name.',
      wildcard: 'A record comes from a wildcard, which a named CAR cannot prove.',
      'indirect-link': 'The name links to another name, which a named CAR cannot prove.',
      'no-named-car': 'The name is proven, but a named CAR cannot hold its chain. Fetch a plain CAR.',
      'no-source': 'The gateway sent no named CAR, and there is no `source` to prove the name.',
      'malformed-car': 'The CAR breaks its format.',
      'truncated-car': 'The CAR is cut short. That makes a saved file `bogus`, and is a network error from a gateway.',
      'missing-block':
        'A block of the content is missing. That makes a saved file `bogus`, and is a network error from a gateway.',
      'bad-block': 'A block does not match its hash.',
      'malformed-block': 'A block matches its hash, but does not fit its codec.',
      'not-unixfs': 'A block is not a valid UnixFS file or directory.',
      'unsupported-hash': 'A block uses a hash that is not relied on.',
      'unsupported-codec': 'A block’s links cannot be read, since its codec is not known.',
      'content-limit': 'The content is over one of the [limits](dnslink.md#limits), which the message names.',
      'not-found': 'The gateway does not have the content.',
      'bad-response': 'The gateway answered with something other than what was asked for.',
      'all-gateways-failed': 'Several gateways failed in different ways.',
      'unsafe-name': 'An entry’s name cannot be written safely on this file system.',
      'unsafe-symlink': 'A symbolic link may point outside the directory, so it is not written.',
      'name-clash': 'This file system takes two of the content’s names for the same one. Save the content as a CAR.',
      'is-symlink': 'The path ends at a symbolic link. Fetch its target, or the directory.',
      'needs-output': 'The content is a directory. Give a path to write it to, or name a file within it.',
      'output-exists': 'Something is in the way of the directory, which needs a free path or an empty folder.',
      'no-room': 'A file does not fit in the space that is free.',
      'not-a-file': 'The content was read as a file, and is not one.',
      'already-read': 'The content can be read only once.',
      'cannot-spool': 'The temporary file that holds blocks cannot be written or read.',
      'spool-full': 'There is no room left to hold the content’s blocks.',
      'bad-request': 'The request to the gateway is malformed.',
      'bad-redirects': 'The site’s `_redirects` file cannot be used.',
      'url-too-long': 'The site’s `_redirects` file leads to a URL of more than 16 KiB.',
      'not-cached': 'The request to the gateway has `only-if-cached`, and the content is not in its cache.',
    },
  },
  seeds: {
    title: 'Lightning seeds',
    introduction: 'These are the errors of [DNS seeds](seeds.md), in the client and in the server.',
    codes: {
      'no-nodes': 'No seed gave any node.',
      'no-seeds': 'No seed is known for the network. Name one.',
      'bad-root': 'The seed’s domain cannot be used, as when it is too long to take a node id in front.',
      'bad-name-server': 'The seed’s name server is not a host name, or is the seed’s own domain.',
      'bad-node-id': 'The text is not a Lightning node id.',
      'bad-count': 'The number of nodes to ask for is outside its range.',
      'bad-realm': 'The realm is outside its range.',
      'bad-address-type': 'The address types are not a list of `ipv4`, `ipv6` or both.',
      'address-types-need-srv': 'BOLT 10 allows address types in SRV queries only.',
      'bad-max-age': 'The greatest age of a node’s announcement is not a number of seconds.',
      'bad-json': 'The node list is not JSON, or is cut short.',
      'bad-node-list': 'The JSON is in none of the [forms of a node list](seeds.md#the-node-list).',
      'no-usable-nodes': 'No node in the list has a public IP address and a recent announcement.',
    },
  },
  onion: {
    title: 'Onion messages',
    introduction: 'These are the errors of [proofs over Lightning onion messages](onion.md).',
    codes: {
      'handshake-refused': 'The node hung up on the handshake. Usually the node id is wrong.',
      'bad-version': 'A handshake message or an onion has an unknown version.',
      'bad-mac': 'A message fails its authentication, so it is for another node or was changed on its way.',
      'unknown-feature': 'The node requires a feature that dnsproof lacks.',
      'no-onion-messages': 'The node does not take onion messages from this one.',
      'protocol-violation': 'The node breaks BOLT 1 or BOLT 8.',
      'bad-onion-message': 'An onion message is malformed.',
      'onion-too-large': 'The message does not fit in an onion of 32,768 bytes.',
      'duplicate-tlv-type': 'A message was given the same field twice.',
      unresolvable: 'The resolver says that the name is absent or unsigned, but gave no proof of that.',
      'txt-only': 'Only TXT records can be proven over bLIP 32.',
      'relay-is-resolver': 'The relay is the resolver itself, which would then learn who asks.',
      'peer-is-self': 'One of the named peers has this node’s own id.',
      'bad-alias': 'The node’s alias is longer than 32 bytes.',
      'rate-limited': 'A peer’s request was dropped, since the peer is over its rate.',
      flood: 'A peer went far over its limit of messages, and was disconnected.',
    },
  },
  xmpp: {
    title: 'XMPP',
    introduction: 'These are the errors of [DNS over XMPP](xmpp.md).',
    codes: {
      'bad-jid': 'The text is not an XMPP address.',
      'no-password': 'The account needs a password. Set `DNSPROOF_XMPP_PASSWORD`, or give `--password-file`.',
      'bad-password': 'The password is empty, or holds a NUL.',
      'bad-password-file': 'The file does not hold the password alone on one line.',
      'bad-edns': 'The DNS message has a malformed EDNS option.',
      'dox-unsupported': 'The peer is there, but does not offer DNS over XMPP.',
      'xmpp-no-service': 'The domain says in DNS that it has no XMPP service.',
      'xmpp-tls-required': 'The server does not offer TLS, so no password was sent.',
      'xmpp-no-mechanism': 'The server offers neither SCRAM nor PLAIN for the login.',
      'xmpp-wrong-password': 'The password is wrong, or there is no such account.',
      'xmpp-account-disabled': 'The account is disabled, or its password has expired.',
      'xmpp-login-failed': 'The server refused the login for another cause, which the message gives.',
      'xmpp-bind-failed': 'The server opened no session after the login.',
      'xmpp-conflict':
        'The server ended the session for another login, which took its JID or was one too many for the account.',
      'xmpp-server-signature': 'The server did not prove that it knows the password.',
      'xmpp-scram-iterations': 'The server asks for more than 2,000,000 SCRAM iterations.',
      'xmpp-stream-error': 'The server ended the stream with an error.',
      'xmpp-bad-xml': 'The server sent something that is not XMPP’s XML.',
      'xmpp-protocol': 'The server broke a rule of XMPP or of SCRAM.',
      'xmpp-stanza-too-large': 'The server sent a stanza of more than 4 MiB or 250,000 tags.',
      'xmpp-service-unavailable': 'The peer is offline, does not offer DNS over XMPP, or does not serve this account.',
      'xmpp-bad-request': 'The peer found the request malformed.',
      'xmpp-forbidden': 'The peer does not serve this account.',
      'xmpp-not-allowed': 'The peer may not be reached through this server.',
      'xmpp-resource-constraint': 'The peer is too busy, or limits this account’s rate.',
      'xmpp-remote-server-not-found': 'The peer’s server cannot be found.',
      'xmpp-remote-server-timeout': 'The peer’s server does not answer.',
      'xmpp-stanza-error': 'The peer answered with another stanza error, which the message gives.',
    },
  },
  findings: {
    title: 'Findings of a check',
    introduction:
      'These are the `code` of [`check`’s findings](checks.md#findings), beside those of [bogus proofs](#bogus-proofs). Each has its usual severity, unless its meaning says otherwise.',
    codes: {
      unsigned: 'DNSSEC does not cover the name, or the file has no signatures.',
      'missing-delegation': 'The parent has no NS records for the zone, so it denies that the zone exists.',
      'no-such-name': 'A name that should exist is proven absent.',
      'no-records': 'The name is proven to have no records of the type that it should have.',
      'not-absent': 'A name or a set that should be absent exists.',
      'records-mismatch': 'The records are not the expected ones.',
      'bip353-mismatch': 'The payment name does not have the expected value, or cannot be paid.',
      'wallet-mismatch': 'The wallet accounts are not the expected ones, or cannot be used.',
      'dnslink-mismatch': 'The DNSLink does not end at the expected path, or cannot be used.',
      'dane-mismatch': 'A server is not authenticated by its TLSA records. `cause` has the code that `dane` gives.',
      'sshfp-mismatch': 'A server is not authenticated by its SSHFP records. `cause` has the code that `sshfp` gives.',
      'network-failure': 'A question got no answer. If nothing else is wrong, the check exits 5.',
      'query-failed': 'The zone’s own server fails or drops a query.',
      'missing-nsec': 'A name has no NSEC or NSEC3 record, or the chain passes over it.',
      'extra-nsec':
        'An NSEC or NSEC3 record stands for no name of the zone, or is a name’s second. This is a warning where validators ignore the record.',
      'broken-nsec-chain': 'An NSEC or NSEC3 record does not lead to the next name.',
      'wrong-bitmap':
        'An NSEC or NSEC3 record does not list exactly the types at its name. This is a warning where validators are not harmed.',
      'missing-ns': 'The zone has no name server.',
      'no-ns-address': 'A name server has no address, or its name is an alias.',
      'misplaced-record':
        'A record stands where its type may not, or is a second SOA. This is a warning where servers still load the zone.',
      'alias-conflict':
        'An alias stands beside other records, or has several targets, so a server would refuse to load the zone.',
      'bad-cds':
        'The CDS or CDNSKEY records lead to no signing key, or a delete record is malformed or does not stand alone.',
      'cds-signer': 'The CDS or CDNSKEY records are not signed by the key that the DS names.',
      'cds-mismatch':
        'The CDS and CDNSKEY records disagree with each other or with the keys. This is a notice for a standby key, or where only one of the two types is there.',
      'zonemd-mismatch':
        'The zone’s digest, or the serial in it, is wrong. This is a warning where validators are not harmed.',
      'key-used-early':
        'Signatures or the DS rely on a key that a cached DNSKEY set lacks. A DS may also have been removed too soon, or added while unsigned records are cached.',
      'key-removed-early':
        'A key is gone, or has stopped signing, while cached signatures or a cached DS set need it. This is a warning where the harm is not certain.',
      'algorithm-changed': 'A rollover skips a step, and the old and the new keys share no algorithm.',
      'serial-not-raised': 'The zone has changed, but its serial is no higher than the previous version’s.',
      'server-silent':
        'An address of a name server does not answer. If the parent’s servers are silent too, the code is `network-failure`.',
      'server-lame': 'An address of a name server answers, but not for the zone.',
      'signature-expiring':
        'A signature has too little time left. [Expiry](checks.md#expiry) says when this is an error.',
      'ttl-outlives-signature': 'A set’s TTL is longer than the time that its signature has left.',
      'soa-expire':
        'The SOA’s expire timer outlasts the signatures, so a secondary that is cut off would serve expired ones. This is a notice unless it outlasts their whole life.',
      'no-ds': 'The zone is signed, but its parent has no DS for it.',
      'unmatched-ds':
        'A DS record leads to no key that signs the DNSKEY set, or has a mistyped algorithm. Remove it, unless a rollover is under way. This is a notice for a standby key.',
      'malformed-ds': 'A DS record is malformed. This is an error in a zone file, if its digest type is a known one.',
      'keys-not-self-signed':
        'A key-signing key does not sign the DNSKEY set, so a DS for it cannot lead into the zone.',
      'malformed-key': 'A key in the DNSKEY set is unusable.',
      'revoked-key': 'A key is revoked, but has not signed the DNSKEY set to say so.',
      'key-tag-clash': 'A key is the fourth with its key tag.',
      'sha1-key': 'A key’s algorithm uses SHA-1.',
      'sha1-ds': 'A DS record’s digest is SHA-1.',
      'short-key': 'An RSA key has fewer than 2048 bits.',
      'rare-algorithm':
        'The zone uses an algorithm or a digest that few validators know. For RSASHA512, which RFC 8624 advises against, this is a notice.',
      'nsec3-iterations': 'The zone’s NSEC3 uses extra iterations, against RFC 9276.',
      'nsec3-salt': 'The zone’s NSEC3 uses a salt, against RFC 9276.',
      'nsec3-opt-out': 'The zone’s NSEC3 uses opt-out, against RFC 9276.',
      'nsec3-unused': 'Servers would ignore an NSEC3PARAM record, or an NSEC3 chain that none announces.',
      'stale-signature': 'A set has a sound signature, and beside it one that does not hold.',
      'orphan-signature': 'A signature covers a set that does not exist.',
      'missing-algorithm': 'A set is not signed with every algorithm of the zone’s keys.',
      'signed-glue': 'A delegation’s NS set or a record below it is signed, though it must not be.',
      'ttl-mismatch': 'A set’s TTL is above the signed one. This is a notice where only the signature’s own TTL is.',
      'missing-glue': 'A delegation’s name server has no address in the zone, so referrals carry no glue for it.',
      'out-of-zone': 'A record lies outside the zone, so it cannot be served.',
      'occluded-record':
        'A record lies under a delegation or a DNAME, so it cannot be served. Under a DNAME below the apex, this is an error.',
      'doubled-origin':
        'A name or a target has the origin twice, as in `mail.example.com.example.com.`, because its final dot was left out.',
      'wildcard-shadowed':
        'A name such as `_443._tcp.www` makes `www` exist with no records, so a wildcard stops answering for `www`.',
      'not-unsigned': 'A name that is listed as `unsigned` is signed.',
      'resolvers-disagree': 'The resolvers give different answers, as they do while a change spreads.',
      'servers-disagree':
        'The name servers give different answers. This is an error if one of the parent’s has a DS that matches no key.',
      'serials-differ': 'The name servers have different serials, as they do while a change spreads.',
      'keys-differ':
        'The name servers have different DNSKEY sets. This is an error if one signs with a key that another lacks.',
      'ns-mismatch': 'The parent’s NS set differs from the zone’s own.',
      'glue-mismatch': 'The parent’s glue differs from the name server’s own addresses.',
      'no-tcp': 'A name server answers over UDP, but not over TCP.',
      'no-udp': 'A name server answers over TCP, but not over UDP.',
      'server-not-asked':
        'A name server was left out of the check, because its address may not be asked, it is over the limit, or the parent did not answer.',
      'secondary-behind':
        'A server has not reached a serial that another had more than the SOA’s refresh and retry ago. This needs `--state` and `--each-server`.',
      'state-ahead': 'The zone’s last run was later than this one’s time, so its state is neither used nor changed.',
      'bip353-record':
        'Clients refuse, skip or warn of a payment record. `cause` says why, and the severity depends on the harm done.',
      'wallet-record':
        'Clients refuse, skip or warn of a wallet record. `cause` says why, and the severity depends on the harm done.',
      'dnslink-record': 'Clients refuse, skip or warn of a DNSLink record. `cause` says why.',
      'tlsa-record':
        'Clients ignore a TLSA record. In a whole zone, a malformed record or a hash of empty input is an error if its set has no sound record.',
      'sshfp-record':
        'Clients ignore an SSHFP record, or OpenSSH would refuse a key. In a whole zone, a malformed record or a hash of empty input is an error if its set has no sound record.',
      'skipped-file': 'A folder holds a zone that was not read. Name its file, or end the file’s name in `.zone`.',
      'link-not-checked':
        'The zone’s DS is not known. Give it with `--anchor`. This is a warning if anchors were given.',
      'unsigned-source': 'An unsigned file was skipped in favour of its signed form.',
      'cds-delete': 'The zone asks its parent to remove the DS, which turns DNSSEC off.',
      'cds-not-followed':
        'The CDS asks for a DS that the parent does not have yet. With `--state`, this becomes a warning after three days.',
      'ds-changed':
        'The DS set differs from the last run’s. If you did not change it, someone else did. Only the run that first sees a change reports it.',
      'ksk-changed':
        'The keys with the SEP flag differ from the last run’s. Only the run that first sees a change reports it.',
      'ns-changed':
        'The zone’s own NS set differs from the last run’s. Only the run that first sees a change reports it.',
      'no-sep-flag': 'The DS names a key that lacks the SEP flag.',
      'signature-window': 'Signatures last over 180 days, or are not backdated.',
      'family-unreachable': 'This machine cannot reach the servers over IPv4, or over IPv6.',
    },
  },
  advice: {
    title: 'Advice to publishers',
    introduction:
      'These are the warnings of `record`, the hints that come with a name that cannot be used, and the `cause` of findings. A `cause` may also be the code of any error, reason or warning above.',
    codes: {
      'misplaced-name':
        'A payment or DNSLink record is at a name that clients do not ask for: `.user` is missing, it has `_bitcoin_payment` or `dnslink` for `_dnslink`, or the origin is doubled.',
      'near-miss':
        'A payment record has a slip, such as literal quotation marks, a way to pay in the wrong place, `&amp;` or a second `?`.',
      'split-uri': 'One URI is spread over several records. It belongs in the strings of one.',
      'offer-expiring': 'The offer expires within the TTL or `--min-validity`.',
      'invoice-expiring': 'The invoice expires within the TTL or `--min-validity`.',
      'invoice-in-dns': 'A BOLT 11 invoice can be paid only once, and DNS gives it to every payer. Publish an offer.',
      'address-reuse': 'An on-chain address has a TTL of over an hour, so payers reuse it long after it is replaced.',
      'unknown-keys': 'The URI has parameters that are not known, and so were not checked.',
      unchecked: 'An account is on a chain whose addresses dnsproof cannot check.',
      nxdomain: 'The payment or DNSLink name is proven not to exist.',
      nodata: 'The payment or DNSLink name is proven to have no TXT records.',
      'bad-delete-record': 'A CDS or CDNSKEY delete record is malformed, or does not stand alone.',
      'unknown-ds': 'The harm depends on the zone’s DS, which is not known. Give it with `--anchor`.',
    },
  },
};

type Area = keyof typeof CODES;

/** The codes of one area of the table, or of several. */
export type CodeIn<Areas extends Area> = { [One in Areas]: keyof (typeof CODES)[One]['codes'] }[Areas];

/** Why a proof is `bogus`. */
export type BogusCode = CodeIn<'bogus'>;

/** Why a name is `insecure`. */
export type InsecureCode = CodeIn<'insecure'>;

/** The code of an error, or of a protocol's reason or warning. Each is explained in docs/codes.md. */
export type ErrorCode = CodeIn<Exclude<Area, 'findings'>>;

/** Why a finding was made. A broken chain has the code that the verifier gives it. */
export type FindingCode = BogusCode | CodeIn<'findings'>;

/** Any code that dnsproof gives. */
export type Code = CodeIn<Area>;

/**
 * One of the known codes, which editors complete, or any other string, since a program may make codes of its own and
 * a later release may add some. Only in dnsproof's own source is no other string allowed.
 */
export type OpenCode<Known extends Code = ErrorCode> =
  Known | (typeof globalThis extends { DNSPROOF_KNOWN_CODES_ONLY: true } ? never : string & {});
