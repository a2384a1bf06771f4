/** The shapes in the table of commands. Parsing, help, man pages and completions are all made from it. */

/** What a shell should offer for a value: files, record types or fixed words. */
export type Completion = 'file' | 'type' | readonly string[];

export interface OptionSpec {
  /** Without its dashes. In `Invocation.options` it is in camel case; `no-verify` becomes `noVerify`. */
  readonly name: string;
  readonly short?: string;
  /** The value's placeholder, such as `FILE`. An option with none is a switch. */
  readonly value?: string;
  /** One sentence, with no final full stop. */
  readonly summary: string;
  /** The only values allowed. */
  readonly choices?: readonly string[];
  readonly default?: string;
  /** Its values arrive as an array. */
  readonly repeatable?: boolean;
  readonly required?: boolean;
  /** The environment variable that stands in for it. */
  readonly env?: string;
  readonly complete?: Completion;
}

export interface ArgumentSpec {
  readonly name: string;
  readonly summary: string;
  readonly required?: boolean;
  readonly variadic?: boolean;
  readonly choices?: readonly string[];
  readonly complete?: Completion;
}

export interface Example {
  readonly summary: string;
  /** A shell line that starts with `dnsproof`. */
  readonly command: string;
  /** Set where it needs a network or a peer. The tests run all others from the project's root. */
  readonly online?: boolean;
  /** Its exit code, if not 0. */
  readonly exit?: number;
}

export interface Invocation<Options> {
  readonly args: readonly string[];
  readonly options: Options;
}

export interface CommandSpec {
  /** One word, or two for `serve proofs`. */
  readonly name: string;
  /** One line for the list of commands, with no final full stop. */
  readonly summary: string;
  /** Paragraphs for `--help` and the man page. */
  readonly description: readonly string[];
  readonly args: readonly ArgumentSpec[];
  readonly options: readonly OptionSpec[];
  readonly examples: readonly Example[];
  /** Loads the command's code. `run` resolves to the exit code. */
  readonly load: () => Promise<{ run(invocation: Invocation<never>): Promise<number> }>;
}
