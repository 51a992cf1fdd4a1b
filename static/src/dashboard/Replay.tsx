/** The prices around an alert or in any span, and the book at any moment of them. */

import type { ComponentChildren } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { count, price } from "../lib/format";
import { explain, get, withQuery } from "../lib/http";
import { useLoad } from "../lib/load";
import { dateTime, milliseconds, now, timeOfDay } from "../lib/time";
import { Banner, Button, Empty, Labelled, Ladder, Loaded, Panel, Segmented } from "../ui";
import { EvidenceChart, type Marks, type Span } from "./EvidenceChart";
import { fromLocal, localTime } from "./period";
import type { AlertFile, BookStep, PastBook, PastLevel, Prices } from "./types";

/** A time, or one of the book's numbered steps, of which several may share a time. */
export type Moment = { at: string } | { step: number };

const NOTCHES = 200;
const PLAY_MS = 250;
const LEVELS = 8;
const LEAST_MARGIN_MS = { episode: 10_000, wider: 900_000, widest: 86_400_000 };
const MARGIN = { episode: 0.15, wider: 2, widest: 10 };

const LEAST_SPAN_MS = 1000;
const ZOOM_STEP = 5;
const UNMARKED: Marks = { trades: [], orders: [], disclosures: [], episodes: [] };

type Zoom = keyof typeof MARGIN;

/** The end of a millisecond, so that the microseconds within it count. */
function endOf(ms: number): string {
  return new Date(ms).toISOString().replace("Z", "999Z");
}

function spanOf({ evidence, updated }: AlertFile, zoom: Zoom): Span {
  const start = milliseconds(evidence.start);
  const end = Math.max(milliseconds(evidence.end), milliseconds(updated));
  const margin = Math.max(LEAST_MARGIN_MS[zoom], (end - start) * MARGIN[zoom]);
  const last = Math.max(end + 1000, Math.min(end + margin, now()));
  return { start: Math.max(0, Math.floor(start - margin)), end: Math.ceil(last) };
}

/** One request at a time, always for the latest moment, with the last book kept in view. */
function useBook(counter: string, moment: Moment) {
  const [result, setResult] = useState<{ book?: PastBook; error?: string }>({});
  const state = useRef({ wanted: "", busy: false }).current;
  state.wanted = withQuery(`/surveillance/books/${encodeURIComponent(counter)}`, {
    ...moment,
    levels: LEVELS,
  });

  async function follow() {
    state.busy = true;
    for (let fetched = ""; fetched !== state.wanted; ) {
      fetched = state.wanted;
      try {
        setResult({ book: await get<PastBook>(fetched) });
      } catch (error) {
        setResult(({ book }) => ({ book, error: explain(error) }));
      }
    }
    state.busy = false;
  }

  useEffect(() => {
    if (!state.busy) follow();
  }, [state.wanted]);
  return result;
}

interface Seeking {
  moment: Moment;
  onMoment: (moment: Moment) => void;
}

export function AlertReplay({ alert, ...seeking }: Seeking & { alert: AlertFile }) {
  const [zoom, setZoom] = useState<Zoom>("episode");
  const span = useMemo(() => spanOf(alert, zoom), [alert.revision, zoom]);
  const { counter, evidence, accounts, time } = alert;
  const zooms = [
    ["episode", "Episode"],
    ["wider", "Wider"],
    ["widest", "Widest"],
  ] as const;
  return (
    <Replay
      {...{ counter, span, ...seeking }}
      marks={{ ...evidence, episodes: [evidence], raised: time }}
      suspects={accounts}
      actions={() => <Segmented label="Time span" choices={zooms} value={zoom} onValue={setZoom} />}
    />
  );
}

interface SpanReplayProps {
  counter: string;
  start: string | number;
  end: string | number;
  marks?: Marks;
  suspects?: string[];
  /** A moment that something else on the page asks for. */
  shown?: { at: string };
}

/** Any book at any time. It starts with the whole of a span, and follows the moment out of it. */
export function SpanReplay({
  counter,
  start,
  end,
  marks = UNMARKED,
  suspects = [],
  shown,
}: SpanReplayProps) {
  const whole = {
    start: Math.max(0, Math.floor(milliseconds(start))),
    end: Math.ceil(milliseconds(end)),
  };
  const [zoomed, setZoomed] = useState<Span>();
  const [moment, setMoment] = useState<Moment>({ at: endOf(whole.end) });
  const span = zoomed ?? whole;
  const around = (at: number, times: number) => {
    const half = Math.min(Math.max((span.end - span.start) * times, LEAST_SPAN_MS), now()) / 2;
    setZoomed({ start: Math.max(0, Math.floor(at - half)), end: Math.ceil(at + half) });
  };
  const goTo = (at: string) => {
    const ms = milliseconds(at);
    if (ms < span.start || ms > span.end) around(ms, 1);
    setMoment({ at });
  };
  useEffect(() => {
    if (!shown) return;
    goTo(shown.at);
    focusReplay();
  }, [shown]);
  return (
    <Replay
      {...{ counter, span, marks, suspects, moment }}
      onMoment={setMoment}
      actions={(at) => (
        <>
          <GoTo at={at} onTime={goTo} />
          <Button small onClick={() => around(at, 1 / ZOOM_STEP)}>
            Zoom in
          </Button>
          <Button small onClick={() => around(at, ZOOM_STEP)}>
            Zoom out
          </Button>
        </>
      )}
    />
  );
}

export function focusReplay(): void {
  document.querySelector<HTMLElement>(".replay-controls input")?.focus();
}

function GoTo({ at, onTime }: { at: number; onTime: (time: string) => void }) {
  const [typed, setTyped] = useState<string>();
  const go = (event: Event) => {
    event.preventDefault();
    if (typed) onTime(endOf(fromLocal(typed) + 999));
    setTyped(undefined);
  };
  return (
    <form class="row" onSubmit={go}>
      <Labelled bare label="Time to go to">
        {(wiring) => (
          <input
            {...wiring}
            type="datetime-local"
            step={1}
            min="1971-01-01T00:00"
            max="2199-01-01T00:00"
            value={typed ?? localTime(at)}
            onInput={(event) => setTyped(event.currentTarget.value)}
          />
        )}
      </Labelled>
      <Button small type="submit">
        Go
      </Button>
    </form>
  );
}

interface ReplayProps extends Seeking {
  counter: string;
  span: Span;
  marks: Marks;
  suspects: string[];
  actions: (at: number) => ComponentChildren;
}

function Replay({ counter, span, marks, suspects, actions, moment, onMoment }: ReplayProps) {
  const [playing, setPlaying] = useState(false);
  const between = { start: endOf(span.start), end: endOf(span.end) };
  const prices = useLoad<Prices>(
    withQuery(`/surveillance/prices/${encodeURIComponent(counter)}`, between),
  );
  const { book, error } = useBook(counter, moment);
  // The chart stays in view while a revision's longer span is fetched.
  const drawn = useRef<Prices | undefined>(undefined);
  drawn.current = prices.data ?? drawn.current;

  const at = milliseconds("at" in moment ? moment.at : (book?.steps[0]?.time ?? span.start));
  const notchMs = (span.end - span.start) / NOTCHES;
  const notch = Math.max(0, Math.min(NOTCHES, Math.round((at - span.start) / notchMs)));
  const seek = (ms: number) => onMoment({ at: endOf(ms) });
  const seekNotch = (to: number) => seek(span.start + to * notchMs);
  const stepBy = (by: number) => {
    setPlaying(false);
    const from = "step" in moment ? moment.step : (book?.step ?? 0);
    onMoment({ step: Math.max(0, Math.min(book?.last_step ?? 0, from + by)) });
  };
  const play = () => {
    if (!playing && notch === NOTCHES) seekNotch(0);
    setPlaying(!playing);
  };

  useEffect(() => {
    if (!playing) return;
    const next = () => (notch < NOTCHES ? seekNotch(notch + 1) : setPlaying(false));
    const timer = setTimeout(next, PLAY_MS);
    return () => clearTimeout(timer);
  }, [playing, notch]);

  return (
    <Panel title="Price and book replay" flush actions={actions(at)}>
      <Loaded of={{ ...prices, data: drawn.current }}>
        {(loaded) => (
          <EvidenceChart {...{ counter, marks, span, at }} prices={loaded} onSeek={seek} />
        )}
      </Loaded>
      <div class="replay-controls">
        <input
          type="range"
          aria-label="Replay time"
          aria-valuetext={dateTime(at)}
          max={NOTCHES}
          value={notch}
          onInput={(event) => seekNotch(Number(event.currentTarget.value))}
        />
        <div class="row">
          <Button small onClick={play}>
            {playing ? "Pause" : "Play"}
          </Button>
          <Button small onClick={() => stepBy(-1)}>
            Step back
          </Button>
          <Button small onClick={() => stepBy(1)}>
            Step on
          </Button>
          <strong class="numeric">{dateTime(at)}</strong>
        </div>
        {error && <Banner tone="down">{error}</Banner>}
      </div>
      {book && <BookAt book={book} suspects={suspects} />}
    </Panel>
  );
}

function BookAt({ book, suspects }: { book: PastBook; suspects: string[] }) {
  const levels = (side: PastLevel[]) => side.map((each) => [each.price, each.quantity] as const);
  const mark = (side: string, at: string) => {
    const level = (side === "buy" ? book.bids : book.asks).find((each) => each.price === at);
    const named = Object.entries(level?.accounts ?? {}).filter(([name]) => suspects.includes(name));
    const quantity = named.reduce((sum, [, each]) => sum + each, 0);
    return quantity ? `named ${count(quantity)}` : undefined;
  };
  return (
    <div class="replay-book">
      <Ladder bids={levels(book.bids)} asks={levels(book.asks)} mark={mark} />
      <div class="replay-steps">
        <h3>What led here, newest first</h3>
        {!book.steps.length && <Empty>Nothing had happened in this book yet.</Empty>}
        <ol>
          {book.steps.map((step) => (
            <li key={step.step}>
              <span class="muted numeric">{timeOfDay(step.time)}</span>
              <span>
                {suspects.includes(step.account) ? <mark>{step.account}</mark> : step.account}{" "}
                {deed(step)}
              </span>
            </li>
          ))}
        </ol>
        {suspects.length > 0 && (
          <small class="muted">Tags mark the named accounts, and their shares in the book.</small>
        )}
      </div>
    </div>
  );
}

function deed({ kind, side, order_id, counterparty, ...step }: BookStep): string {
  const size = `${count(step.quantity)} at ${price(step.price)}`;
  const order = side === "buy" ? "a bid" : "an ask";
  if (kind === "held") return `had order ${order_id} held`;
  if (kind === "amended") return `changed ${order} to ${size}`;
  if (kind !== "traded") return `${kind} ${order} of ${size}`;
  return side === "buy" ? `bought ${size} from ${counterparty}` : `sold ${size} to ${counterparty}`;
}
