/** The one review that an order passes, whether it is new, amended or sent again. */

import { useEffect, useState } from "preact/hooks";
import type { Fill, Order } from "../account/state";
import { describeTrade, explainCause, ORDER_TYPES, validityName } from "../account/terms";
import { units } from "../lib/decimal";
import { link } from "../lib/feed";
import { count, money, percent, plural, shares, words } from "../lib/format";
import { get } from "../lib/http";
import { useStore } from "../lib/store";
import { venue } from "../lib/venue";
import { currentPrice } from "../market/parts";
import { Banner, Button, Checkbox, Facts, Form, FormDialog, toast } from "../ui";
import type { OrderRequest } from "./draft";
import { Outlook, Quote, stopReached, useBoard } from "./Outlook";
import { forget, newOrderId, place, type Receipt, useUnanswered, wasSent } from "./placing";
import { Costs, FeeWarning, fetchPreview, type Preview, useFreshness } from "./preview";

const RECENT_FILLS = 100;

function describe(order: OrderRequest): string {
  const { side, quantity, counter, price, stop_price } = order;
  const when = stop_price ? `, after ${stopReached(order)}` : "";
  return `${words(side)} ${shares(quantity)} of ${counter} at ${price ? money(price) : "market"}${when}`;
}

/** What a new order traded as it entered, with the price if its fills can be read. */
async function entryTrades({ side }: OrderRequest, { order_id, counter, filled }: Receipt) {
  const path = `/fills?counter=${counter}&limit=${RECENT_FILLS}`;
  const { items } = await get<{ items: Fill[] }>(path).catch(() => ({ items: [] }));
  const own = items.filter((fill) => fill.order_id === order_id).reverse();
  let [quantity, value] = [0, 0n];
  for (const fill of own) {
    quantity += fill.quantity;
    value += units(fill.price) * BigInt(fill.quantity);
    const mixed = fill.price !== own[0]?.price;
    if (quantity === filled) return describeTrade(side, counter, filled, value, mixed);
  }
  return `${side === "buy" ? "Bought" : "Sold"} ${shares(filled)} of ${counter}.`;
}

async function report(order: OrderRequest, receipt: Receipt): Promise<void> {
  const { counter, filled, remaining, status, reason } = receipt;
  const traded = filled ? `${await entryTrades(order, receipt)} ` : "";
  const why = reason ? explainCause(reason) : "";
  if (status === "filled") toast(traded.trim());
  else if (status === "held") toast(`${traded}Your order is held for review. ${why}`, "warn");
  else if (status === "cancelled") {
    toast(`${traded}${filled ? "The rest" : "Your order"} was cancelled. ${why}`, "warn");
  } else {
    const awaited = order.stop_price ? "its stop price" : "its auction";
    const state = status === "waiting" ? `waiting for ${awaited}` : status;
    toast(`${traded}Your order to ${order.side} ${count(remaining)} ${counter} is ${state}.`);
  }
}

/** A warning when the price is over a tenth worse than the market's, as after a slip of a digit. */
function farPrice(
  { side, price }: OrderRequest,
  { value, quantity }: Preview,
  current: string | null | undefined,
): string | null {
  if (!current || (!price && !quantity)) return null;
  const each = price ? units(price) : units(value) / BigInt(quantity);
  const worse = (each - units(current)) * (side === "buy" ? 1n : -1n);
  if (worse * 10n <= units(current)) return null;
  const by = `${percent(worse, units(current))} ${side === "buy" ? "above" : "below"}`;
  return `${price ? "Your price" : "The likely price"} is ${by} the current price of ${money(current)}.`;
}

/** The figures are for the book as it is, and a buyer agrees to more than that. */
function mostItCosts({ side, price, quantity }: OrderRequest, { value }: Preview): string | null {
  const most = side === "buy" && price ? units(price) * BigInt(quantity) : 0n;
  if (most * 10n <= units(value) * 11n) return null;
  return `If the book changes before it arrives, this order could cost up to ${money(most)} and fees.`;
}

export interface Reviewed {
  order: OrderRequest;
  preview: Preview;
}

interface ReviewProps extends Reviewed {
  /** The standing order that this one amends. */
  replaces?: Order;
  fetchAgain: () => Promise<Preview>;
  onConfirm: () => Promise<void>;
  onClose: () => void;
}

/** The double confirmation: a tick for having checked the order, and then the button. */
export function Review(props: ReviewProps) {
  const { order, replaces, fetchAgain, onConfirm, onClose } = props;
  const [preview, setPreview] = useState(props.preview);
  useEffect(() => {
    // Whatever stands in the order's way by now is told when it is confirmed.
    fetchAgain().then(
      (fresh) => fresh.refusal || setPreview(fresh),
      () => {},
    );
  }, [useFreshness()]);
  const [checked, setChecked] = useState(false);
  const [again] = useState(() => !replaces && wasSent(order));
  const { side, type, validity, stop_price, expires, capacity } = order;
  const board = useBoard(preview.counter);
  const main = useBoard(board?.security ?? "");
  const stale = useStore(link) === "stale";
  const { days } = venue().settlement;
  const current = (board && currentPrice(board)) ?? (main && currentPrice(main));
  const far = farPrice(order, preview, current);
  const most = mostItCosts(order, preview);

  return (
    <FormDialog
      title="Confirm your order"
      submit={`Confirm ${side}`}
      cancel="Back"
      kind={side}
      disabled={!checked}
      onSubmit={onConfirm}
      onClose={onClose}
    >
      <div class={`order-summary tone-${side === "buy" ? "up" : "down"}`}>
        <strong>{describe(order)}</strong>
        <span>{board?.name}</span>
      </div>
      {board && <Quote summary={board} />}
      <Facts
        items={[
          replaces && [
            "Replaces",
            `${shares(replaces.remaining)} at ${replaces.price ? money(replaces.price) : "market"}`,
          ],
          ["Type", ORDER_TYPES[type][0]],
          stop_price ? ["Stop price", money(stop_price)] : null,
          order.post_only ? ["Post only", "Never trades on entry"] : null,
          order.display_quantity ? ["Shows at a time", shares(order.display_quantity)] : null,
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
      {board && <Outlook {...{ order, preview, board }} />}
      {stale && (
        <Banner tone="warn">These prices may be out of date: the page is reconnecting.</Banner>
      )}
      <FeeWarning preview={preview} side={side} />
      {preview.estimated && (
        <Banner tone="warn">This order has no price limit, so the total may differ.</Banner>
      )}
      {far && <Banner tone="warn">{far}</Banner>}
      {most && <Banner tone="warn">{most}</Banner>}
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

interface PlacingProps extends Reviewed {
  onPlaced: () => void;
  onClose: () => void;
}

export function ReviewAndPlace({ onPlaced, ...review }: PlacingProps) {
  const [id] = useState(newOrderId);
  async function confirm() {
    const receipt = await place(review.order, id);
    report(review.order, receipt);
    onPlaced();
  }
  return <Review {...review} fetchAgain={() => fetchPreview(review.order)} onConfirm={confirm} />;
}

/** Orders whose answer was lost. None can be placed twice, but the market may have moved since. */
export function Unanswered({ onReview }: { onReview: (again: Reviewed) => void }) {
  return useUnanswered().map(({ id, order }) => (
    <Form
      key={id}
      submit="Send again"
      onSubmit={async () => onReview({ order, preview: await fetchPreview(order) })}
    >
      <Banner tone="warn">
        No answer came for: {describe(order)}. Sending it again places it only if it never arrived.{" "}
        <Button small onClick={() => forget(id)}>
          Dismiss
        </Button>
      </Banner>
    </Form>
  ));
}
