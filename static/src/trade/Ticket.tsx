import "./ticket.css";
import { useState } from "preact/hooks";
import { Standing } from "../account/file";
import { account } from "../account/state";
import { ORDER_TYPES, validityName } from "../account/terms";
import { link } from "../lib/feed";
import { count, price } from "../lib/format";
import { sentence } from "../lib/problems";
import { Link } from "../lib/router";
import { useSession } from "../lib/session";
import { type Store, useStore } from "../lib/store";
import { isoDate, now } from "../lib/time";
import { venue } from "../lib/venue";
import type { Summary } from "../market/counters";
import { useNextTrading, whenOrdersAreTaken } from "../market/hours";
import { currentPrice } from "../market/parts";
import { Banner, Button, Checkbox, Field, Form, Labelled, Segmented, Select } from "../ui";
import {
  type Draft,
  edited,
  hasPrice,
  hasStop,
  nextPrice,
  optionsFor,
  readDraft,
  typedPrice,
  typesNow,
  validitiesNow,
} from "./draft";
import { Outlook, Quote, useBoard } from "./Outlook";
import { Portions } from "./Portions";
import { wasSent } from "./placing";
import { Costs, FeeWarning, noteIfBlocked, usePreview } from "./preview";
import { ReviewAndPlace, type Reviewed, Unanswered } from "./Review";

const DAY_MS = 86_400_000;
/** The draft's field and its label, by the name that a refusal gives it. */
const REFUSABLE: Record<string, [keyof Draft, string]> = {
  price: ["price", "Price"],
  stop_price: ["stopPrice", "Stop price"],
  quantity: ["quantity", "Shares"],
  expires: ["expires", "Last day"],
  display_quantity: ["displayQuantity", "Show at a time"],
};

interface TicketProps {
  summary: Summary;
  /** Shared with the ladder, whose prices can be clicked. */
  store: Store<Draft>;
  onPlaced?: () => void;
}

export function Ticket({ summary, store, onPlaced }: TicketProps) {
  const user = useSession();
  const own = useStore(account);
  const live = useStore(link) === "live";
  const draft = useStore(store);
  const [showsOptions, setShowsOptions] = useState(draft.postOnly || draft.displayQuantity !== "");
  const [tried, setTried] = useState(false);
  const [review, setReview] = useState<Reviewed>();

  const sellersOnly = summary.board === "buying_in";
  const side = sellersOnly ? "sell" : draft.side;
  const [order, problems] = readDraft(summary.counter, { ...draft, side });
  const { preview, problem, refresh } = usePreview(
    user?.role === "trader" ? order : null,
    summary.status.phase,
  );
  const board = useBoard(summary.counter, order?.quantity) ?? summary;
  const [refused, label] = REFUSABLE[problem?.field ?? ""] ?? [];
  const placeable = refused !== undefined && (refused !== "price" || hasPrice(draft.type));
  if (problem && placeable) problems[refused] = sentence(problem, label);
  // The banner at the top says so already, and with both times.
  const shut = ["halted", "market_closed"].includes(preview?.refusal?.code ?? "");
  const options = optionsFor(draft);
  const edit = (change: Partial<Draft>) => store.set(edited(store.value, change, summary));
  const bind = <K extends keyof Draft>(name: K) => ({
    value: draft[name],
    onValue: (value: Draft[K]) => edit({ [name]: value }),
    error: tried || draft[name] ? problems[name] : undefined,
  });

  async function startReview() {
    setTried(true);
    if (problems.displayQuantity) setShowsOptions(true);
    const fresh = await refresh();
    if (order && fresh) noteIfBlocked(order, fresh);
    // An order that already arrived may itself have used up the cash.
    if (order && fresh && (!fresh.refusal || wasSent(order))) setReview({ order, preview: fresh });
  }

  function placed() {
    edit({ quantity: "", displayQuantity: "" });
    setTried(false);
    onPlaced?.();
  }

  const fields = (
    <>
      <Quote summary={board} />
      {!sellersOnly && (
        <div class="sides">
          <Segmented
            label="Side"
            choices={[
              ["buy", "Buy"],
              ["sell", "Sell"],
            ]}
            {...bind("side")}
          />
        </div>
      )}
      <Kind summary={summary} draft={draft} edit={edit} />
      {draft.validity === "gtd" && (
        <Field
          label="Last day"
          type="date"
          min={isoDate(now())}
          max={isoDate(now() + venue().orders.gtd_days * DAY_MS)}
          {...bind("expires")}
        />
      )}
      {hasStop(draft.type) && (
        <PriceField name="Stop price" summary={summary} {...bind("stopPrice")} />
      )}
      {hasPrice(draft.type) && <PriceField name="Price" summary={summary} {...bind("price")} />}
      <Field label="Shares" inputMode="numeric" hint={lotHint(summary)} {...bind("quantity")} />
    </>
  );

  if (user?.role !== "trader") {
    return (
      <div class="stack ticket">
        {fields}
        {user ? (
          <Banner>Only a trader's account can place orders.</Banner>
        ) : (
          <Link to={`/sign-in/trade/${summary.counter}`} class="button primary">
            Sign in to trade
          </Link>
        )}
      </div>
    );
  }
  return (
    <div class="stack ticket">
      <Standing />
      <Shut summary={summary} />
      {!review && <Unanswered onReview={setReview} />}
      <Form submit={`Review ${side} order`} kind={side} disabled={!live} onSubmit={startReview}>
        {fields}
        {own && <Portions {...{ own, summary, edit }} draft={{ ...draft, side }} />}
        {(options.postOnly || options.iceberg) && (
          <details
            class="order-options"
            open={showsOptions}
            onToggle={(event) => setShowsOptions(event.currentTarget.open)}
          >
            <summary>
              More options{(order?.post_only || order?.display_quantity) && " (in use)"}
            </summary>
            <div class="stack">
              {options.postOnly && (
                <Checkbox
                  label="Post only: refuse it if it would trade at once"
                  {...bind("postOnly")}
                />
              )}
              {options.iceberg && (
                <Field
                  label="Show at a time"
                  inputMode="numeric"
                  hint="An iceberg. Each new slice goes to the back of the queue."
                  {...bind("displayQuantity")}
                />
              )}
            </div>
          </details>
        )}
        {venue().auction.limit_rounds.length > 0 && (
          <Checkbox label="For a member's own account" {...bind("ownAccount")} />
        )}
        <Outlook {...{ order, preview, board }} />
        <div role="status" class="stack">
          {problem && !placeable && (tried || !shut) && (
            <Banner tone="warn">{sentence(problem)}</Banner>
          )}
          {(!problem || shut) && <FeeWarning preview={preview} side={side} />}
        </div>
        <hr />
        <Costs preview={preview} side={side} />
      </Form>
      {review && (
        <ReviewAndPlace {...review} onPlaced={placed} onClose={() => setReview(undefined)} />
      )}
    </div>
  );
}

function Shut({ summary }: { summary: Summary }) {
  const next = useNextTrading(summary);
  return summary.status.mode === "closed" ? <Banner>{whenOrdersAreTaken(next)}</Banner> : null;
}

interface PartProps {
  summary: Summary;
  draft: Draft;
  edit: (change: Partial<Draft>) => void;
}

/** A choice that the phase has since ruled out stays in view: an order never changes by itself. */
function offered<T extends string>(allowed: T[], chosen: T, name: (value: T) => string) {
  const choices = allowed.map((value) => [value, name(value)] as const);
  return allowed.includes(chosen)
    ? choices
    : [...choices, [chosen, `${name(chosen)} (not now)`] as const];
}

function Kind({ summary, draft: { type, validity }, edit }: PartProps) {
  const { types, validities } = venue().orders;
  return (
    <div class="kind">
      {types.length > 1 && (
        <Select
          label="Type"
          choices={offered(typesNow(summary), type, (each) => ORDER_TYPES[each][0])}
          value={type}
          onValue={(chosen) => edit({ type: chosen })}
        />
      )}
      {validities.length > 1 && (
        <Select
          label="Valid"
          choices={offered(validitiesNow(summary, type), validity, validityName)}
          value={validity}
          onValue={(chosen) => edit({ validity: chosen })}
        />
      )}
      <small class="muted">{ORDER_TYPES[type][1]}</small>
    </div>
  );
}

function lotHint({ lot, board }: Summary): string | undefined {
  const { orders } = venue();
  if (board === "odd_lot") return `From 1 to ${orders.lot - 1}.`;
  if (lot === 1) return undefined;
  const odd = orders.odd_lots && board === "main" ? " Fewer go to the odd-lot board." : "";
  return `In lots of ${count(lot)}.${odd}`;
}

interface PriceProps {
  name: string;
  summary: Summary;
  value: string;
  onValue: (value: string) => void;
  error?: string;
}

function PriceField({ name, summary, value, onValue, error }: PriceProps) {
  const { lower, upper } = summary.status;
  function step(direction: 1 | -1) {
    const from = typedPrice(value);
    onValue(from ? nextPrice(summary, from, direction) : (currentPrice(summary) ?? ""));
  }
  function onKeyDown(event: KeyboardEvent) {
    if (event.key !== "ArrowUp" && event.key !== "ArrowDown") return;
    event.preventDefault();
    step(event.key === "ArrowUp" ? 1 : -1);
  }
  return (
    <Labelled
      label={`${name} (${venue().symbol.trim() || venue().currency})`}
      hint={lower && upper && `From ${price(lower)} to ${price(upper)}.`}
      error={error}
    >
      {(wiring) => (
        <div class="stepper">
          <input
            inputMode="decimal"
            autocomplete="off"
            value={value}
            onInput={(event) => onValue(event.currentTarget.value)}
            onKeyDown={onKeyDown}
            {...wiring}
          />
          <Button tabIndex={-1} aria-label="One tick lower" onClick={() => step(-1)}>
            −
          </Button>
          <Button tabIndex={-1} aria-label="One tick higher" onClick={() => step(1)}>
            +
          </Button>
        </div>
      )}
    </Labelled>
  );
}
