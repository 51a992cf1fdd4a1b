/** Changing a standing order, which is reviewed as a new one is. */

import { useState } from "preact/hooks";
import type { Order } from "../account/state";
import { shares } from "../lib/format";
import { get, request, withQuery } from "../lib/http";
import { FieldError } from "../lib/problems";
import { Dialog, Field, Form, toast, useFields } from "../ui";
import { blankDraft, type OrderRequest, readDraft } from "./draft";
import { Quote, useBoard } from "./Outlook";
import type { Receipt } from "./placing";
import { noteIfBlocked, type Preview } from "./preview";
import { Review } from "./Review";

interface Change {
  price?: string;
  stop_price?: string;
  quantity?: number;
}

export function AmendDialog({ order, onClose }: { order: Order; onClose: () => void }) {
  const { order_id, counter, side, type, validity } = order;
  const [before] = useState({
    price: order.price ?? "",
    stop_price: order.stop_price ?? "",
    quantity: String(order.remaining),
  });
  const [typed, bind] = useFields(before);
  const [review, setReview] = useState<{
    wanted: OrderRequest;
    change: Change;
    preview: Preview;
  }>();
  const board = useBoard(counter);
  const resized = typed.quantity !== before.quantity;
  const [wanted, problems] = readDraft(counter, {
    ...blankDraft(),
    side,
    // A market order whose remainder rests has become a limit order.
    type: order.price && !order.stop_price ? "limit" : type,
    validity,
    price: typed.price,
    stopPrice: typed.stop_price,
    expires: order.expires ?? "",
    quantity: resized ? typed.quantity : String(order.remaining),
  });

  const previewOf = (change: Change) =>
    get<Preview>(withQuery(`/orders/${order_id}/preview`, { ...change }));

  async function startReview() {
    if (!wanted) {
      if (problems.stopPrice) throw new FieldError("stop_price", problems.stopPrice);
      const field = problems.price ? "price" : "quantity";
      throw new FieldError(field, problems[field] ?? "");
    }
    // Only what was edited is sent: a fill meanwhile must not be topped up to the old quantity.
    const change = {
      price: wanted.price === (order.price ?? undefined) ? undefined : wanted.price,
      stop_price: typed.stop_price === before.stop_price ? undefined : wanted.stop_price,
      quantity: resized ? wanted.quantity : undefined,
    };
    if (!Object.values(change).some(Boolean)) throw new Error("Change the price or the quantity.");
    const preview = await previewOf(change);
    noteIfBlocked(wanted, preview, order_id);
    if (preview.refusal) throw new Error(preview.refusal.message);
    setReview({ wanted, change, preview });
  }

  async function amend(change: Change) {
    const { status } = await request<Receipt>("PATCH", `/orders/${order_id}`, change);
    // What traded, and why the rest was held or cancelled, is told as for any standing order.
    if (status === "open" || status === "waiting") toast(`Your ${counter} order is amended.`);
    onClose();
  }

  return (
    <Dialog title={`Amend: ${side} ${counter}`} onClose={onClose}>
      <Form submit="Review change" cancel="Back" onSubmit={startReview} onCancel={onClose}>
        {board && <Quote summary={board} />}
        <p class="muted">
          Still open: {shares(order.remaining)}. A new price or a larger quantity goes to the back
          of the queue.
        </p>
        {order.stop_price && (
          <Field label="Stop price" inputMode="decimal" required {...bind("stop_price")} />
        )}
        {order.price && <Field label="Price" inputMode="decimal" required {...bind("price")} />}
        <Field label="Open quantity" inputMode="numeric" required {...bind("quantity")} />
      </Form>
      {review && (
        <Review
          order={review.wanted}
          preview={review.preview}
          replaces={order}
          fetchAgain={() => previewOf(review.change)}
          onConfirm={() => amend(review.change)}
          onClose={() => setReview(undefined)}
        />
      )}
    </Dialog>
  );
}
