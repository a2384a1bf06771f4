# PowerShell completion for dnsproof, made by `dnsproof completions powershell`.

Register-ArgumentCompleter -Native -CommandName dnsproof -ScriptBlock {
    param($wordToComplete, $commandAst, $cursorPosition)
    $types = @('A', 'NS', 'MD', 'MF', 'CNAME', 'SOA', 'MB', 'MG', 'MR', 'NULL', 'PTR', 'HINFO', 'MINFO', 'MX', 'TXT', 'RP', 'AFSDB', 'RT', 'SIG', 'KEY', 'PX', 'AAAA', 'NXT', 'SRV', 'NAPTR', 'KX', 'DNAME', 'DS', 'SSHFP', 'NSEC', 'DNSKEY', 'DHCID', 'NSEC3', 'NSEC3PARAM', 'TLSA', 'SMIMEA', 'CDS', 'CDNSKEY', 'OPENPGPKEY', 'CSYNC', 'ZONEMD', 'SVCB', 'HTTPS', 'SPF', 'URI', 'CAA', 'WALLET')
    # The words for "COMMAND|flags", "COMMAND|--flag" and "COMMAND|POSITION".
    $offers = @{
        '|flags' = @('--help', '-h', '--version', '-V')
        '|0' = @('prove', 'verify', 'inspect', 'completions', 'serve')
        'serve|flags' = @('--help', '-h')
        'serve|0' = @('proofs')
        'prove|flags' = @('--format', '--output', '-o', '--batch', '--resolver', '-r', '--zone', '--timeout', '--ca', '--proxy', '--via', '--jid', '--server', '--password-file', '--anchor', '--at', '--json', '--quiet', '-q', '--help', '-h')
        'prove|0' = @()
        'prove|1' = $types
        'prove|--format' = @('hex', 'base64', 'binary', 'text', 'tls')
        'prove|--output' = @()
        'prove|-o' = @()
        'prove|--batch' = @()
        'prove|--resolver' = @('cloudflare', 'google', 'quad9')
        'prove|-r' = @('cloudflare', 'google', 'quad9')
        'prove|--zone' = @()
        'prove|--timeout' = @()
        'prove|--ca' = @()
        'prove|--proxy' = @()
        'prove|--via' = @()
        'prove|--jid' = @()
        'prove|--server' = @()
        'prove|--password-file' = @()
        'prove|--anchor' = @()
        'prove|--at' = @()
        'verify|flags' = @('--name', '--type', '--lines', '--strict-time', '--grace', '--anchor', '--at', '--json', '--quiet', '-q', '--help', '-h')
        'verify|0' = @()
        'verify|--name' = @()
        'verify|--type' = $types
        'verify|--grace' = @()
        'verify|--anchor' = @()
        'verify|--at' = @()
        'inspect|flags' = @('--name', '--type', '--svg', '--format', '--output', '-o', '--anchor', '--at', '--json', '--quiet', '-q', '--help', '-h')
        'inspect|0' = @()
        'inspect|--name' = @()
        'inspect|--type' = $types
        'inspect|--svg' = @()
        'inspect|--format' = @('hex', 'base64', 'binary', 'text', 'tls')
        'inspect|--output' = @()
        'inspect|-o' = @()
        'inspect|--anchor' = @()
        'inspect|--at' = @()
        'serve proofs|flags' = @('--listen', '--anchor', '--at', '--resolver', '-r', '--zone', '--timeout', '--ca', '--proxy', '--via', '--jid', '--server', '--password-file', '--rate', '--concurrency', '--cache-size', '--max-connections', '--idle-timeout', '--trusted-proxies', '--quiet', '-q', '--help', '-h')
        'serve proofs|--listen' = @()
        'serve proofs|--anchor' = @()
        'serve proofs|--at' = @()
        'serve proofs|--resolver' = @('cloudflare', 'google', 'quad9')
        'serve proofs|-r' = @('cloudflare', 'google', 'quad9')
        'serve proofs|--zone' = @()
        'serve proofs|--timeout' = @()
        'serve proofs|--ca' = @()
        'serve proofs|--proxy' = @()
        'serve proofs|--via' = @()
        'serve proofs|--jid' = @()
        'serve proofs|--server' = @()
        'serve proofs|--password-file' = @()
        'serve proofs|--rate' = @()
        'serve proofs|--concurrency' = @()
        'serve proofs|--cache-size' = @()
        'serve proofs|--max-connections' = @()
        'serve proofs|--idle-timeout' = @()
        'serve proofs|--trusted-proxies' = @()
        'completions|flags' = @('--help', '-h')
        'completions|0' = @('bash', 'zsh', 'fish', 'powershell')
    }
    $path = ''
    $flag = ''
    $position = 0
    foreach ($element in ($commandAst.CommandElements | Select-Object -Skip 1)) {
        if ($element.Extent.EndOffset -ge $cursorPosition) { break }
        $word = $element.Extent.Text
        $longer = "$path $word".Trim()
        if ($flag) { $flag = '' }
        elseif ($word -like '-?*') { if ($offers.ContainsKey("$path|$word")) { $flag = $word } }
        elseif ($offers.ContainsKey("$longer|flags")) { $path = $longer }
        else { $position++ }
    }
    $key = if ($flag) { $flag } elseif ($wordToComplete -like '-*') { 'flags' } else { $position }
    $offers["$path|$key"] | Where-Object { $_ -and $_.StartsWith($wordToComplete, 'OrdinalIgnoreCase') } | ForEach-Object {
        [System.Management.Automation.CompletionResult]::new($_, $_, 'ParameterValue', $_)
    }
}
