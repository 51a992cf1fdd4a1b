import { count, NONE, price, words } from "../lib/format";
import type { Side } from "../lib/venue";
import { LoadedTable, Panel, When } from "../ui";
import { useLivePages } from "./live";
import { AccountLink, counterColumn, Words } from "./Queue";

interface BlockedOrder {
  id: number;
  time: string;
  account: string;
  counter: string;
  side: Side;
  price: string | null;
  quantity: number;
  amends: number | null;
  reason: string;
}

export function BlockedOrders() {
  const orders = useLivePages<BlockedOrder>("/blocked-orders");
  const amendment = (order: BlockedOrder) =>
    order.amends ? `An amendment of order ${order.amends}` : undefined;
  return (
    <Panel title="Blocked by the price limits" flush>
      <LoadedTable
        of={orders}
        label="Blocked orders"
        rowKey={(order) => order.id}
        empty="No order has been priced outside the limits."
        columns={[
          { head: "Time", cell: (order) => <When time={order.time} /> },
          { head: "Account", cell: (order) => <AccountLink account={order.account} /> },
          counterColumn,
          { head: "Side", cell: (order) => words(order.side) },
          { head: "Shares", numeric: true, cell: (order) => count(order.quantity) },
          { head: "Price", numeric: true, cell: (o) => (o.price ? price(o.price) : NONE) },
          {
            head: "Why",
            long: true,
            cell: (o) => <Words heading={amendment(o)} text={o.reason} />,
          },
        ]}
      />
    </Panel>
  );
}
