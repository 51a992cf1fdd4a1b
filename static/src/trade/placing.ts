/**
 * Sends an order at most once. Its `client_order_id` is kept, even across a reload, until the
 * venue has answered, so sending it again can only fetch the first outcome.
 */

import { post, Refusal } from "../lib/http";
import { randomId } from "../lib/keys";
import { preference } from "../lib/preferences";
import { session } from "../lib/session";
import { useStore } from "../lib/store";
import type { OrderRequest } from "./draft";

export interface Receipt {
  order_id: number;
  counter: string;
  quantity: number;
  filled: number;
  remaining: number;
  status: string;
  reason: string | null;
}

interface Sent {
  account: string | undefined;
  id: string;
  order: OrderRequest;
}

const unanswered = preference<string>("unanswered", "[]", "sessionStorage");

const allSent = (): Sent[] => JSON.parse(unanswered.value);
const ownSent = () => allSent().filter(({ account }) => account === session.value?.account);

function findSent(order: OrderRequest): Sent | undefined {
  return ownSent().find((sent) => JSON.stringify(sent.order) === JSON.stringify(order));
}

export function forget(id: string): void {
  unanswered.set(JSON.stringify(allSent().filter((sent) => sent.id !== id)));
}

/** The orders that were sent from this tab and may or may not have arrived. */
export function useUnanswered(): Sent[] {
  useStore(unanswered);
  return ownSent();
}

export function wasSent(order: OrderRequest): boolean {
  return findSent(order) !== undefined;
}

export const newOrderId = randomId;

/** `freshId` is used unless the same order is still waiting for its answer. */
export async function place(order: OrderRequest, freshId: string): Promise<Receipt> {
  const earlier = findSent(order);
  const id = earlier?.id ?? freshId;
  const sent = { account: session.value?.account, id, order };
  if (!earlier) unanswered.set(JSON.stringify([...allSent(), sent]));
  try {
    const receipt = await post<Receipt>("/orders", { ...order, client_order_id: id });
    forget(id);
    return receipt;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.uncertain && error.code !== "unavailable") {
      throw new Error(
        "No answer came, so this order may or may not have been placed. " +
          "It is safe to send it again: it cannot be placed twice.",
      );
    }
    // Being turned away at the door, as for a rate limit, says nothing of an earlier attempt.
    if (!earlier || error.status === 422) forget(id);
    throw error;
  }
}
