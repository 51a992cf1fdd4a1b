import { count, price, words } from "../lib/format";
import type { Pages } from "../lib/load";
import { type Column, LoadedTable, Panel, When } from "../ui";
import { ReasonedAction } from "./actions";
import { AccountLink } from "./labels";
import type { Order } from "./types";

const ORDER_COLUMNS: Column<Order>[] = [
  { head: "Time", cell: (order) => <When time={order.time} /> },
  { head: "Counter", cell: (order) => order.counter },
  { head: "Side", cell: (order) => words(order.side) },
  { head: "Price", numeric: true, cell: (order) => (order.price ? price(order.price) : "Market") },
  { head: "Shares", numeric: true, cell: (order) => count(order.quantity) },
];

function Decision({ order: { order_id } }: { order: Order }) {
  const about = { subject: `order ${order_id}`, fields: { order_id }, small: true };
  return (
    <div class="row">
      <ReasonedAction
        {...about}
        label="Clear"
        about="The order is checked again, and queues from now."
        action="clear_order"
      />
      <ReasonedAction
        {...about}
        label="Decline"
        about="The order is cancelled. Its owner is told the reason."
        action="decline_order"
        kind="danger"
      />
    </div>
  );
}

/** On an account's own page its orders come without the account. */
export function HeldOrders({ of }: { of: Pages<Order & { account?: string }> }) {
  return (
    <Panel title="Orders held for review" flush>
      <LoadedTable
        of={of}
        label="Held orders"
        rowKey={(order) => order.order_id}
        empty="No order is held."
        columns={[
          Boolean(of.data?.[0]?.account) && {
            head: "Account",
            cell: ({ account = "" }) => <AccountLink account={account} />,
          },
          ...ORDER_COLUMNS,
          { head: "", cell: (order) => <Decision order={order} /> },
        ]}
      />
    </Panel>
  );
}
