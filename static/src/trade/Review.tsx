import { useState } from "preact/hooks";
import { explainCause, ORDER_TYPES, validityName } from "../account/terms";
import { units } from "../lib/decimal";
import { count, money, percent, plural, shares, words } from "../lib/format";
import { venue } from "../lib/venue";
import { counters } from "../market/counters";
import { currentPrice } from "../market/parts";
import { Banner, Button, Checkbox, Facts, Form, FormDialog, toast } from "../ui";
import type { OrderRequest } from "./draft";
import { forget, newOrderId, place, type Receipt, useUnanswered, wasSent } from "./placing";
import { Costs, type Preview } from "./preview";

function describe({ side, quantity, counter, price }: OrderRequest): string {
  return `${words(side)} ${shares(quantity)} of ${counter} at ${price ? money(price) : "market"}`;
}

function report({ side }: OrderRequest, receipt: Receipt): void {
  const { counter, filled, remaining, status, reason } = receipt;
  const traded = filled
    ? `${side === "buy" ? "Bought" : "Sold"} ${shares(filled)} of ${counter}. `
    : "";
  const why = reason ? explainCause(reason) : "";
  if (status === "filled") toast(traded.trim());
  else if (status === "held") toast(`${traded}Your order is held for review. ${why}`, "warn");
  else if (status === "cancelled") {
    toast(`${traded}${filled ? "The rest" : "Your order"} was cancelled. ${why}`, "warn");
  } else toast(`${traded}Your order to ${side} ${count(remaining)} ${counter} is ${status}.`);
}

/** A warning when the price is over a tenth worse than the market's, as after a slip of a digit. */
function farPrice(
  { side, price }: OrderRequest,
  current: string | null | undefined,
): string | null {
  if (!price || !current) return null;
  const worse = (units(price) - units(current)) * (side === "buy" ? 1n : -1n);
  if (worse * 10n <= units(current)) return null;
  const by = `${percent(worse, units(current))} ${side === "buy" ? "above" : "below"}`;
  return `Your price is ${by} the current price of ${money(current)}.`;
}

interface ReviewProps {
  order: OrderRequest;
  preview: Preview;
  onPlaced: () => void;
  onClose: () => void;
}

/** The double confirmation: a tick for having checked the order, and then the button. */
export function Review({ order, preview, onPlaced, onClose }: ReviewProps) {
  const [checked, setChecked] = useState(false);
  const [id] = useState(newOrderId);
  const [again] = useState(() => wasSent(order));
  const { side, type, validity, stop_price, expires, capacity } = order;
  const board = counters.value?.get(preview.counter);
  const { days } = venue().settlement;

  const far = farPrice(order, board && currentPrice(board));

  async function confirm() {
    report(order, await place(order, id));
    onPlaced();
  }

  return (
    <FormDialog
      title="Confirm your order"
      submit={`Confirm ${side}`}
      cancel="Back"
      kind={side}
      disabled={!checked}
      onSubmit={confirm}
      onClose={onClose}
    >
      <div class={`order-summary tone-${side === "buy" ? "up" : "down"}`}>
        <strong>{describe(order)}</strong>
        <span>{board?.name}</span>
      </div>
      <Facts
        items={[
          ["Type", ORDER_TYPES[type][0]],
          stop_price ? ["Stop price", money(stop_price)] : null,
          ["Valid", validityName(validity, expires)],
          board && board.board !== "main" && ["Board", words(board.board)],
          capacity === "own" && ["Capacity", "Member's own account"],
          days > 0 &&
            board?.board !== "buying_in" && [
              "Settles",
              `${plural(days, "trading day")} after the trade`,
            ],
        ]}
      />
      <hr />
      <Costs preview={preview} side={side} />
      {preview.estimated && (
        <Banner tone="warn">This order has no price limit, so the total may differ.</Banner>
      )}
      {far && <Banner tone="warn">{far}</Banner>}
      {again && (
        <Banner>
          You sent this order before and no answer came. Confirming cannot place it twice.
        </Banner>
      )}
      <Checkbox
        label={`I want to ${side}, and have checked the price and quantity.`}
        value={checked}
        onValue={setChecked}
      />
    </FormDialog>
  );
}

/** Orders whose answer was lost, each of which can be sent again without risk. */
export function Unanswered() {
  return useUnanswered().map(({ id, order }) => (
    <Form key={id} submit="Send again" onSubmit={async () => report(order, await place(order, id))}>
      <Banner tone="warn">
        No answer came for: {describe(order)}. Sending it again places it only if it never arrived.{" "}
        <Button small onClick={() => forget(id)}>
          Dismiss
        </Button>
      </Banner>
    </Form>
  ));
}
