// The globals that React Native has, for tsconfig.portable.json. What is left out here must not be used in the code that
// wallets import, and what may be `undefined` needs a fallback. Browsers, Bun, Deno and workerd have all of this.

declare function setTimeout(callback: (...args: never[]) => void, milliseconds?: number): number;
declare function clearTimeout(timer: number | undefined): void;
declare function queueMicrotask(callback: () => void): void;
declare const performance: { now(): number };

/** It has no `reason`, no `throwIfAborted` and no static methods. base/abortable.ts keeps the reason. */
interface AbortSignal {
  readonly aborted: boolean;
  addEventListener(type: 'abort', listener: () => void, options?: { once?: boolean }): void;
  removeEventListener(type: 'abort', listener: () => void): void;
}

declare class AbortController {
  readonly signal: AbortSignal;
  abort(): void;
}

/** It takes only a string, never throws, has no setters, and leaves an international host as it is. */
declare class URL {
  constructor(url: string, base?: URL);
  readonly href: string;
  readonly origin: string;
  readonly protocol: string;
  readonly username: string;
  readonly password: string;
  readonly host: string;
  readonly hostname: string;
  readonly pathname: string;
  readonly search: string;
  readonly searchParams: { set(name: string, value: string): void };
}

interface ReadableStream<Chunk> {
  getReader(): { read(): Promise<{ done: true } | { done: false; value: Chunk }>; cancel(): Promise<void> };
}

interface Response {
  readonly status: number;
  readonly url: string;
  readonly headers: { get(name: string): string | null };
  readonly body?: ReadableStream<Uint8Array> | null;
  arrayBuffer(): Promise<ArrayBuffer>;
}

declare class Request {
  constructor(url: string | URL, init?: object);
}

declare function fetch(url: string | URL, init?: object): Promise<Response>;

declare const TextEncoder:
  | (new () => {
      encode(text: string): Uint8Array;
      encodeInto?(text: string, buffer: Uint8Array): { read: number; written: number };
    })
  | undefined;

declare const TextDecoder:
  | (new (
      encoding: string,
      options?: { fatal?: boolean; ignoreBOM?: boolean },
    ) => { readonly fatal: boolean; decode(bytes?: Uint8Array, options?: { stream: boolean }): string })
  | undefined;

declare const crypto:
  | {
      getRandomValues<Values>(values: Values): Values;
      readonly subtle?: {
        importKey(
          format: string,
          key: Uint8Array,
          algorithm: object,
          extractable: false,
          uses: string[],
        ): Promise<object>;
        verify(algorithm: object, key: object, signature: Uint8Array, data: Uint8Array): Promise<boolean>;
      };
    }
  | undefined;
