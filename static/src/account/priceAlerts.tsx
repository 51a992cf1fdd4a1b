/** Price alerts, which the venue keeps and sends as notices. */

import { decimal, units } from "../lib/decimal";
import { money } from "../lib/format";
import { act } from "../lib/http";
import { useLoad } from "../lib/load";
import { FieldError } from "../lib/problems";
import { Link } from "../lib/router";
import { useStore } from "../lib/store";
import { venue } from "../lib/venue";
import { counters } from "../market/counters";
import { currentPrice } from "../market/parts";
import { examplePrice, typedPrice, whyUnread } from "../trade/draft";
import { Banner, Button, Field, LoadedTable, Panel, Select, toastError, When } from "../ui";
import { ActionButton, useOwn } from "./paperwork";
import { refetchAccount } from "./state";
import { CounterSelect } from "./support";

interface PriceAlert {
  price_alert_id: number;
  time: string;
  counter: string;
  direction: "above" | "below";
  price: string;
}

const DIRECTIONS = [
  ["above", "This price or above"],
  ["below", "This price or below"],
] as const;

function Delivery() {
  const email = useLoad<{ email: string }>("/contact").data?.email;
  if (email === undefined) return null;
  return (
    <p class="muted">
      It goes off once, even if this page is closed, as a notice here
      {email
        ? ` and, if the venue sends mail, to ${email}.`
        : ". For mail too, add an address under "}
      {!email && <Link to="/settings">Settings</Link>}
      {!email && "."} {venue().orders.odd_lots ? "Odd lots and trades" : "Trades"} made away from
      the book do not set it off.
    </p>
  );
}

function Standing(props: { counter: string; direction: string; price: string }) {
  const summary = useStore(counters)?.get(props.counter);
  const [current, wanted] = [summary && currentPrice(summary), typedPrice(props.price)];
  if (!current) return null;
  const gap =
    wanted === null ? -1n : (units(current) - wanted) * (props.direction === "above" ? 1n : -1n);
  return gap < 0n ? (
    <p>The price is now {money(current)}.</p>
  ) : (
    <Banner tone="warn">
      The price is already {money(current)}, so the next trade may set this off.
    </Banner>
  );
}

/** Without a `counter`, the form asks for one. */
export function SetPriceAlert({ counter }: { counter?: string }) {
  function read(typed: { price: string }) {
    const amount = typedPrice(typed.price);
    if (amount === null) {
      throw new FieldError("price", whyUnread(typed.price, "a price", examplePrice()));
    }
    return { ...typed, price: decimal(amount) };
  }
  return (
    <ActionButton
      label="Price alert"
      title={counter ? `Price alert for ${counter}` : "New price alert"}
      submit="Set alert"
      action="set_price_alert"
      initial={{ counter: counter ?? "", direction: "above", price: "" }}
      fields={read}
      done="Your alert is set. Find it under Account, Price alerts."
    >
      {(bind, typed) => (
        <>
          {!counter && <CounterSelect {...bind("counter")} />}
          <Field label="Price" inputMode="decimal" required {...bind("price")} />
          <Select<string>
            label="Tell me of a trade at"
            choices={DIRECTIONS}
            {...bind("direction")}
          />
          <Standing {...typed} />
          <Delivery />
        </>
      )}
    </ActionButton>
  );
}

export function PriceAlerts() {
  const known = useStore(counters);
  const remove = ({ price_alert_id }: PriceAlert) => (
    <div class="row">
      <Button
        small
        onClick={() =>
          act("remove_price_alert", { price_alert_id }).catch(toastError).finally(refetchAccount)
        }
      >
        Remove
      </Button>
    </div>
  );
  function now({ counter }: PriceAlert) {
    const summary = known?.get(counter);
    return money(summary && currentPrice(summary));
  }
  return (
    <Panel title="Price alerts" actions={<SetPriceAlert />} flush>
      <LoadedTable
        of={useOwn<PriceAlert[]>("/price-alerts")}
        label="Price alerts"
        columns={[
          {
            head: "Counter",
            cell: (row) => <Link to={`/trade/${row.counter}`}>{row.counter}</Link>,
          },
          { head: "On a trade at", cell: (row) => `${money(row.price)} or ${row.direction}` },
          { head: "Price now", numeric: true, cell: now },
          { head: "Set", cell: (row) => <When time={row.time} /> },
          { head: "", cell: remove },
        ]}
        rowKey={(row) => row.price_alert_id}
        empty="No alert is waiting. Those that have gone off are under Notices."
      />
    </Panel>
  );
}
