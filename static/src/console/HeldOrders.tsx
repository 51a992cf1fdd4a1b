import { count, money, price, words } from "../lib/format";
import type { Side } from "../lib/venue";
import { Badge, type Fact, LoadedTable, Panel, When } from "../ui";
import { Act, Buttons } from "./actions";
import { useLivePages } from "./live";
import { AccountLink, counterColumn, Words } from "./Queue";

interface HeldOrder {
  order_id: number;
  time: string;
  account: string;
  name: string;
  counter: string;
  side: Side;
  price: string | null;
  quantity: number;
  reason: string;
  manual: boolean;
}

export function HeldOrders() {
  const orders = useLivePages<HeldOrder>("/held-orders");
  return (
    <Panel title="Waiting for review" flush actions={<Act action="hold_order" />}>
      <LoadedTable
        of={orders}
        label="Held orders"
        rowKey={(order) => order.order_id}
        empty="No order is held."
        columns={[
          { head: "Entered", cell: (order) => <When time={order.time} /> },
          { head: "Account", cell: (order) => <AccountLink account={order.account} /> },
          counterColumn,
          { head: "Side", cell: (order) => words(order.side) },
          { head: "Shares", numeric: true, cell: (order) => count(order.quantity) },
          { head: "Price", numeric: true, cell: (o) => (o.price ? price(o.price) : "Market") },
          {
            head: "Why",
            long: true,
            cell: (order) => (
              <>
                {order.manual && <Badge tone="warn">Manual processing</Badge>}
                <Words text={order.reason} />
              </>
            ),
          },
          { head: "", cell: (order) => <Decisions order={order} /> },
        ]}
      />
    </Panel>
  );
}

function Decisions({ order }: { order: HeldOrder }) {
  const limit = order.price ? money(order.price) : "the market";
  const about: Fact[] = [
    ["Account", order.name ? `${order.name} (${order.account})` : order.account],
    [
      `Order ${order.order_id}`,
      `${words(order.side)} ${count(order.quantity)} ${order.counter} at ${limit}`,
    ],
  ];
  const row = { given: { order_id: order.order_id }, about };
  return (
    <Buttons>
      <Act action="clear_order" label="Clear" kind="primary" {...row} />
      <Act action="decline_order" label="Decline" kind="danger" {...row} />
      {order.manual ? (
        <Act
          action="record_manual_trade"
          label="Record trade"
          initial={{ quantity: order.quantity }}
          {...row}
        />
      ) : (
        <Act action="process_manually" label="By hand" {...row} />
      )}
    </Buttons>
  );
}
