# fish completion for dnsproof, made by `dnsproof completions fish`.

# Whether the words so far, less flags and their values, match a pattern.
function __dnsproof_at
    set -l words
    set -l skip 0
    for word in (commandline -opc)[2..]
        if test $skip = 1
            set skip 0
        else if contains -- $word --format --output -o --batch --resolver -r --zone --timeout --ca --proxy --via --jid --server --password-file --anchor --at --name --type --grace --svg --listen --rate --concurrency --cache-size --max-connections --idle-timeout --trusted-proxies
            set skip 1
        else if not string match -qr -- '^-.' $word
            set -a words (string replace -a -- ' ' _ $word)
        end
    end
    string match -qr -- "^$argv[1]\$" "$words"
end

function __dnsproof_types
    printf '%s\n' A NS MD MF CNAME SOA MB MG MR NULL PTR HINFO MINFO MX TXT RP AFSDB RT SIG KEY PX AAAA NXT SRV NAPTR KX DNAME DS SSHFP NSEC DNSKEY DHCID NSEC3 NSEC3PARAM TLSA SMIMEA CDS CDNSKEY OPENPGPKEY CSYNC ZONEMD SVCB HTTPS SPF URI CAA WALLET
end

complete -c dnsproof -f
complete -c dnsproof -n "__dnsproof_at ''" -a prove -d 'Build a proof of a name’s records'
complete -c dnsproof -n "__dnsproof_at ''" -a verify -d 'Verify a proof, a PSBT or a named CAR offline'
complete -c dnsproof -n "__dnsproof_at ''" -a inspect -d 'Show a proof’s chain as a tree or a picture, or convert it'
complete -c dnsproof -n "__dnsproof_at ''" -a completions -d 'Print a shell’s completion script'
complete -c dnsproof -n "__dnsproof_at ''" -a serve -d 'Run a server: proofs, gateway, seed, onion or dox'
complete -c dnsproof -n "__dnsproof_at ''" -l help -s h -d 'Show help'
complete -c dnsproof -n "__dnsproof_at ''" -l version -s V -d 'Print the version'
complete -c dnsproof -n "__dnsproof_at 'serve'" -a proofs -d 'Serve proofs over HTTP'
complete -c dnsproof -n "__dnsproof_at 'serve'" -l help -s h -d 'Show help'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l format -r -f -a 'hex base64 binary text tls' -d 'The proof\'s form, hex by default'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l output -s o -r -F -d 'Write to this file'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l batch -r -F -d 'Prove every name in this file'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l resolver -s r -r -f -a 'cloudflare google quad9' -d 'Ask this source, not the system'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l zone -r -F -d 'Answer from signed zone files, with no network'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l timeout -r -f -a '' -d 'Give up on a silent peer after this long'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l ca -r -F -d 'Trust these PEM certificates for TLS'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l proxy -r -f -a '' -d 'Connect through this SOCKS5 proxy, such as socks5://127.0.0.1:9050'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l via -r -f -a '' -d 'Reach an ln'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l jid -r -f -a '' -d 'Log in to XMPP as this account'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l server -r -f -a '' -d 'Use this XMPP server, not the one that SRV records name'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l password-file -r -F -d 'Read the XMPP password from this file, not from DNSPROOF_XMPP_PASSWORD or a prompt'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l anchor -r -F -d 'Trust these DS or DNSKEY records instead of the built-in root keys'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l at -r -f -a '' -d 'Check signatures at this time'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l json -d 'Print the result, or the failure, as JSON on stdout'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l quiet -s q -d 'Print no summary or progress'
complete -c dnsproof -n "__dnsproof_at 'prove( .*)?'" -l help -s h -d 'Show help'
complete -c dnsproof -n "__dnsproof_at 'prove( [^ ]+){0}'" -f -a ''
complete -c dnsproof -n "__dnsproof_at 'prove( [^ ]+){1}'" -f -a '(__dnsproof_types)'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l name -r -f -a '' -d 'The name that the proof must be about'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l type -r -f -a '(__dnsproof_types)' -d 'The record type'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l lines -d 'Read one proof a line, bare or as prove --batch writes it, and write JSON Lines'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l strict-time -d 'Require every signature to be in date, relied on or not'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l grace -r -f -a '' -d 'Accept signatures this long after they expire'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l anchor -r -F -d 'Trust these DS or DNSKEY records instead of the built-in root keys'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l at -r -f -a '' -d 'Check signatures at this time'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l json -d 'Print the result, or the failure, as JSON on stdout'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l quiet -s q -d 'Print no summary or progress'
complete -c dnsproof -n "__dnsproof_at 'verify( .*)?'" -l help -s h -d 'Show help'
complete -c dnsproof -n "__dnsproof_at 'verify( [^ ]+){0,}'" -F
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l name -r -f -a '' -d 'The name that the proof must be about'
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l type -r -f -a '(__dnsproof_types)' -d 'The record type'
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l svg -r -F -d 'Write the chain as a picture too'
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l format -r -f -a 'hex base64 binary text tls' -d 'Convert the proof to this form'
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l output -s o -r -F -d 'Write to this file'
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l anchor -r -F -d 'Trust these DS or DNSKEY records instead of the built-in root keys'
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l at -r -f -a '' -d 'Check signatures at this time'
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l json -d 'Print the result, or the failure, as JSON on stdout'
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l quiet -s q -d 'Print no summary or progress'
complete -c dnsproof -n "__dnsproof_at 'inspect( .*)?'" -l help -s h -d 'Show help'
complete -c dnsproof -n "__dnsproof_at 'inspect( [^ ]+){0}'" -F
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l listen -r -f -a '' -d 'Listen here'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l anchor -r -F -d 'Trust these DS or DNSKEY records instead of the built-in root keys'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l at -r -f -a '' -d 'Check signatures at this time'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l resolver -s r -r -f -a 'cloudflare google quad9' -d 'Ask this source, not the system'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l zone -r -F -d 'Answer from signed zone files, with no network'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l timeout -r -f -a '' -d 'Give up on a silent peer after this long'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l ca -r -F -d 'Trust these PEM certificates for TLS'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l proxy -r -f -a '' -d 'Connect through this SOCKS5 proxy, such as socks5://127.0.0.1:9050'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l via -r -f -a '' -d 'Reach an ln'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l jid -r -f -a '' -d 'Log in to XMPP as this account'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l server -r -f -a '' -d 'Use this XMPP server, not the one that SRV records name'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l password-file -r -F -d 'Read the XMPP password from this file, not from DNSPROOF_XMPP_PASSWORD or a prompt'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l rate -r -f -a '' -d 'Allow each client this many requests a second'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l concurrency -r -f -a '' -d 'Work on at most this many look-ups at once'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l cache-size -r -f -a '' -d 'Keep at most this many MiB in the cache'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l max-connections -r -f -a '' -d 'Keep at most this many connections open'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l idle-timeout -r -f -a '' -d 'Close a connection that is silent this long'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l trusted-proxies -r -f -a '' -d 'Take the client from X-Forwarded-For, behind this many proxies of your own'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l quiet -s q -d 'Log no requests'
complete -c dnsproof -n "__dnsproof_at 'serve proofs( .*)?'" -l help -s h -d 'Show help'
complete -c dnsproof -n "__dnsproof_at 'completions( .*)?'" -l help -s h -d 'Show help'
complete -c dnsproof -n "__dnsproof_at 'completions( [^ ]+){0}'" -f -a 'bash zsh fish powershell'
