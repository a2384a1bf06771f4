# bash completion for dnsproof, made by `dnsproof completions bash`.

# Sets $offer for "COMMAND|flags", "COMMAND|--flag" or "COMMAND|POSITION". It fails where no value goes.
_dnsproof_offer() {
  local types="A NS MD MF CNAME SOA MB MG MR NULL PTR HINFO MINFO MX TXT RP AFSDB RT SIG KEY PX AAAA NXT SRV NAPTR KX DNAME DS SSHFP NSEC DNSKEY DHCID NSEC3 NSEC3PARAM TLSA SMIMEA CDS CDNSKEY OPENPGPKEY CSYNC ZONEMD SVCB HTTPS SPF URI CAA WALLET"
  case "$1" in
    "|flags") offer="--help -h --version -V" ;;
    "|0") offer="prove verify inspect completions serve" ;;
    "serve|flags") offer="--help -h" ;;
    "serve|0") offer="proofs" ;;
    "prove|flags") offer="--format --output -o --batch --resolver -r --zone --timeout --ca --proxy --via --jid --server --password-file --anchor --at --json --quiet -q --help -h" ;;
    "prove|0") offer="" ;;
    "prove|1") offer="$types" ;;
    "prove|--format") offer="hex base64 binary text tls" ;;
    "prove|--output"|"prove|-o") offer="FILE" ;;
    "prove|--batch") offer="FILE" ;;
    "prove|--resolver"|"prove|-r") offer="cloudflare google quad9" ;;
    "prove|--zone") offer="FILE" ;;
    "prove|--timeout") offer="" ;;
    "prove|--ca") offer="FILE" ;;
    "prove|--proxy") offer="" ;;
    "prove|--via") offer="" ;;
    "prove|--jid") offer="" ;;
    "prove|--server") offer="" ;;
    "prove|--password-file") offer="FILE" ;;
    "prove|--anchor") offer="FILE" ;;
    "prove|--at") offer="" ;;
    "verify|flags") offer="--name --type --lines --strict-time --grace --anchor --at --json --quiet -q --help -h" ;;
    "verify|"[0-9]*) offer="FILE" ;;
    "verify|--name") offer="" ;;
    "verify|--type") offer="$types" ;;
    "verify|--grace") offer="" ;;
    "verify|--anchor") offer="FILE" ;;
    "verify|--at") offer="" ;;
    "inspect|flags") offer="--name --type --svg --format --output -o --anchor --at --json --quiet -q --help -h" ;;
    "inspect|0") offer="FILE" ;;
    "inspect|--name") offer="" ;;
    "inspect|--type") offer="$types" ;;
    "inspect|--svg") offer="FILE" ;;
    "inspect|--format") offer="hex base64 binary text tls" ;;
    "inspect|--output"|"inspect|-o") offer="FILE" ;;
    "inspect|--anchor") offer="FILE" ;;
    "inspect|--at") offer="" ;;
    "serve proofs|flags") offer="--listen --anchor --at --resolver -r --zone --timeout --ca --proxy --via --jid --server --password-file --rate --concurrency --cache-size --max-connections --idle-timeout --trusted-proxies --quiet -q --help -h" ;;
    "serve proofs|--listen") offer="" ;;
    "serve proofs|--anchor") offer="FILE" ;;
    "serve proofs|--at") offer="" ;;
    "serve proofs|--resolver"|"serve proofs|-r") offer="cloudflare google quad9" ;;
    "serve proofs|--zone") offer="FILE" ;;
    "serve proofs|--timeout") offer="" ;;
    "serve proofs|--ca") offer="FILE" ;;
    "serve proofs|--proxy") offer="" ;;
    "serve proofs|--via") offer="" ;;
    "serve proofs|--jid") offer="" ;;
    "serve proofs|--server") offer="" ;;
    "serve proofs|--password-file") offer="FILE" ;;
    "serve proofs|--rate") offer="" ;;
    "serve proofs|--concurrency") offer="" ;;
    "serve proofs|--cache-size") offer="" ;;
    "serve proofs|--max-connections") offer="" ;;
    "serve proofs|--idle-timeout") offer="" ;;
    "serve proofs|--trusted-proxies") offer="" ;;
    "completions|flags") offer="--help -h" ;;
    "completions|0") offer="bash zsh fish powershell" ;;
    *) offer=""; return 1 ;;
  esac
}

_dnsproof() {
  local path="" flag="" position=0 offer word i current=${COMP_WORDS[COMP_CWORD]}
  for ((i = 1; i < COMP_CWORD; i++)); do
    word=${COMP_WORDS[i]}
    # Bash splits words at "=", ":" and "@". Those pieces belong to the word before.
    if [[ $word == = && $flag ]]; then continue
    elif [[ $word == [=:@]* || (! $flag && ${COMP_WORDS[i - 1]} == [=:@]*) ]]; then continue
    elif [[ $flag ]]; then flag=""
    elif [[ $word == -?* ]]; then _dnsproof_offer "$path|$word" && flag=$word
    elif _dnsproof_offer "${path:+$path }$word|flags"; then path=${path:+$path }$word
    else position=$((position + 1))
    fi
  done
  [[ $current == = ]] && current=""
  if [[ $flag ]]; then _dnsproof_offer "$path|$flag"
  elif [[ $current == -* ]]; then _dnsproof_offer "$path|flags"
  else _dnsproof_offer "$path|$position"
  fi
  COMPREPLY=()
  if [[ $offer == FILE ]]; then
    compopt -o filenames 2>/dev/null
    while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen -f -- "$current")
  else
    COMPREPLY=($(compgen -W "$offer" -- "$current"))
  fi
}

complete -F _dnsproof dnsproof
