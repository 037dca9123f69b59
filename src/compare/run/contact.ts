import type { Role } from '../../backend/shim.generated.js';
import type { Failure, Request } from './protocol.js';

/** Start-up has its own time limit, because a scenario's timeout may be very short. */
export const START_TIMEOUT_MS = 30_000;

export interface Ending {
  /** `exit 0`, a signal's name, or why the process did not start. */
  readonly how: string;
  readonly exited: boolean;
}

export type Heard<Message> = { message: Message } | { ending: Ending } | { silence: true };

/** The runner's contact with whatever runs scenarios: a process, or a browser. It must be closed. */
export abstract class Contact {
  /** The end of what it has printed since the last request. */
  readonly output = { stdout: '', stderr: '' };
  /** What the library has reported doing in the host's place. */
  readonly roles = new Set<Role>();

  constructor(protected readonly signal?: AbortSignal) {
    signal?.throwIfAborted();
  }

  abstract send(request: Request): void;
  abstract close(): Promise<void>;
  protected abstract next<Message>(): Promise<Heard<Message>>;

  /** The first message, or why there was none. */
  async greeting<Message>(): Promise<Message | Failure> {
    const heard = await this.listen<Message>(START_TIMEOUT_MS);
    if ('message' in heard) return heard.message;
    const why = 'ending' in heard ? this.explain(heard.ending) : 'it took too long';
    return { failure: `Its process did not start (${why})` };
  }

  async listen<Message>(timeout: number): Promise<Heard<Message>> {
    let watchdog: NodeJS.Timeout | undefined;
    const silence = new Promise<Heard<Message>>((resolve) => {
      // The loop gets one more turn, in case an answer arrived while this process was stopped.
      watchdog = setTimeout(() => setImmediate(resolve, { silence: true }), timeout);
    });
    const heard = await Promise.race([this.next<Message>(), silence]).finally(() =>
      clearTimeout(watchdog),
    );
    this.signal?.throwIfAborted();
    return heard;
  }

  explain({ how }: Ending): string {
    const complaint = this.output.stderr.match(/^(?:\w*Error\b|FATAL|Fatal).*/m)?.[0];
    return complaint ? `${how}: ${complaint}` : how;
  }
}
