import { type Offer, RECORD_TYPES, type Screen } from './screens.js';

const list = (words: readonly string[]): string => `@(${words.map((word) => `'${word}'`).join(', ')})`;

/** Where nothing is offered, PowerShell completes files by itself. */
const offer = (value: Offer): string => (value === RECORD_TYPES ? '$types' : list(value === 'file' ? [] : value));

function entries({ path, commands, flags, args }: Screen): string[] {
  const entry = (key: string, words: string): string => `        '${path}|${key}' = ${words}`;
  return [
    entry('flags', list(flags.flatMap(({ spellings }) => spellings))),
    ...(commands.length > 0 ? [entry('0', list(commands.map(({ word }) => word)))] : []),
    ...args.map((arg, i) => entry(String(i), offer(arg))),
    ...flags.flatMap(({ spellings, value }) =>
      value ? spellings.map((spelling) => entry(spelling, offer(value))) : [],
    ),
  ];
}

export function powershell(screens: readonly Screen[]): string {
  return `# PowerShell completion for dnsproof, made by \`dnsproof completions powershell\`.

Register-ArgumentCompleter -Native -CommandName dnsproof -ScriptBlock {
    param($wordToComplete, $commandAst, $cursorPosition)
    $types = ${list(RECORD_TYPES)}
    # The words for "COMMAND|flags", "COMMAND|--flag" and "COMMAND|POSITION".
    $offers = @{
${screens.flatMap(entries).join('\n')}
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
    # In --flag=value, the value is completed and the flag is kept before it.
    $prefix = ''
    if (-not $flag -and $wordToComplete -match '^(--[^=]+)=(.*)$') {
        $flag = $Matches[1]
        $prefix = "$flag="
        $wordToComplete = $Matches[2]
    }
    $key = if ($flag) { $flag } elseif ($wordToComplete -like '-*') { 'flags' } else { $position }
    if ($prefix -and $offers.ContainsKey("$path|$key") -and -not $offers["$path|$key"]) {
        return [System.Management.Automation.CompletionCompleters]::CompleteFilename($wordToComplete) | ForEach-Object {
            [System.Management.Automation.CompletionResult]::new($prefix + $_.CompletionText, $_.ListItemText, 'ParameterValue', $_.ToolTip)
        }
    }
    $offers["$path|$key"] | Where-Object { $_ -and $_.StartsWith($wordToComplete, 'OrdinalIgnoreCase') } | ForEach-Object {
        [System.Management.Automation.CompletionResult]::new($prefix + $_, $_, 'ParameterValue', $_)
    }
}
`;
}
