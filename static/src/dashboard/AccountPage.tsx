import { useState } from "preact/hooks";
import { count, money, NONE, price, words } from "../lib/format";
import { withQuery } from "../lib/http";
import { useLoad, usePages } from "../lib/load";
import { Link } from "../lib/router";
import { useSession } from "../lib/session";
import { type Column, Facts, Loaded, LoadedTable, Page, Panel, Table, Tabs, When } from "../ui";
import { ReasonedAction } from "./actions";
import { AccountLink, AccountLinks, BASE, named } from "./labels";
import { useChanges } from "./live";
import { AlertTable } from "./Queue";
import { AccountActions, AccountBadges, LinkAccounts } from "./standing";
import { Trail } from "./Trail";
import type { AccountFile, Alert, Order } from "./types";

interface Fill extends Order {
  trade_id: number;
  value: string;
  reversed: boolean;
}

const ORDER_COLUMNS: Column<Order>[] = [
  { head: "Time", cell: (order) => <When time={order.time} /> },
  { head: "Counter", cell: (order) => order.counter },
  { head: "Side", cell: (order) => words(order.side) },
  { head: "Price", numeric: true, cell: (order) => (order.price ? price(order.price) : "Market") },
  { head: "Shares", numeric: true, cell: (order) => count(order.quantity) },
];

export function AccountPage({ account }: { account: string }) {
  const name = encodeURIComponent(account);
  const loading = useLoad<AccountFile>(`/surveillance/accounts/${name}`, useChanges());
  const file = loading.data;
  return (
    <Page
      title={account}
      width="wide"
      lead={
        <>
          <Link to={`${BASE}/alerts`}>Surveillance</Link> / {file?.name || "Account"}{" "}
          {file && <AccountBadges file={file} />}
        </>
      }
      actions={file && <AccountActions file={file} />}
    >
      <Loaded of={loading}>
        {(loaded) => (
          <div class="workspace">
            <div class="stack">
              {loaded.held_orders.length > 0 && <HeldOrders orders={loaded.held_orders} />}
              <History account={account} />
            </div>
            <div class="stack">
              <Standing file={loaded} />
              <Counterparties file={loaded} />
              <Panel title="Steps taken">
                <Trail of={loaded.activity} />
              </Panel>
            </div>
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function HeldOrders({ orders }: { orders: Order[] }) {
  const decide = ({ order_id }: Order) => {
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
  };
  return (
    <Panel title="Orders held for review" flush class="cited">
      <Table
        label="Held orders"
        rows={orders}
        rowKey={(order) => order.order_id}
        empty=""
        columns={[...ORDER_COLUMNS, { head: "", cell: decide }]}
      />
    </Panel>
  );
}

function History({ account }: { account: string }) {
  const [tab, setTab] = useState("alerts");
  const Rows = tab === "alerts" ? Alerts : tab === "orders" ? Orders : Fills;
  return (
    <Panel flush>
      <Tabs label="History" tabs={named("alerts", "orders", "trades")} value={tab} onValue={setTab}>
        <Rows account={account} />
      </Tabs>
    </Panel>
  );
}

function Alerts({ account }: { account: string }) {
  const alerts = usePages<Alert>(withQuery("/alerts", { account }), useChanges());
  return <AlertTable of={alerts} empty="No alert names this account." />;
}

function Orders({ account }: { account: string }) {
  const path = `/accounts/${encodeURIComponent(account)}/orders?status=all`;
  return (
    <LoadedTable
      of={usePages<Order & { filled: number; status: string }>(path, useChanges())}
      label="Orders"
      rowKey={(order) => order.order_id}
      empty="This account has entered no order."
      columns={[
        ...ORDER_COLUMNS,
        { head: "Filled", numeric: true, cell: (order) => count(order.filled) },
        { head: "Status", cell: (order) => words(order.status) },
      ]}
    />
  );
}

function Fills({ account }: { account: string }) {
  return (
    <LoadedTable
      of={usePages<Fill>(`/accounts/${encodeURIComponent(account)}/fills`, useChanges())}
      label="Trades"
      rowKey={(fill) => fill.trade_id}
      empty="This account has not traded."
      columns={[
        ...ORDER_COLUMNS,
        {
          head: "Value",
          numeric: true,
          cell: (fill) => (fill.reversed ? "Reversed" : money(fill.value)),
        },
      ]}
    />
  );
}

function Standing({ file }: { file: AccountFile }) {
  const { account, hold, exempt, owner, linked } = file;
  const about = { subject: account, small: true };
  const operator = useSession()?.role === "operator";
  return (
    <Panel title="Standing">
      <Facts
        items={[
          ["Status", words(file.status)],
          ["Hold", hold ? hold.reason : "None"],
          ["Held by high alerts", exempt ? "No, exempt" : "Yes, where the venue does so"],
          ["Owner", owner ?? NONE],
          owner !== null && ["Linked accounts", <AccountLinks accounts={linked} />],
        ]}
      />
      <div class="row">
        {owner === null ? (
          <LinkAccounts accounts={account} />
        ) : (
          <ReasonedAction
            {...about}
            label="Unlink"
            about="Its trades with the owner's other accounts no longer count as wash trades."
            action="unlink_account"
            fields={{ account }}
          />
        )}
        {operator && (
          <ReasonedAction
            {...about}
            label={exempt ? "End the exemption" : "Exempt"}
            about="Alerts never hold an exempt account, such as a market maker's. Staff still can."
            action="exempt_from_holds"
            fields={{ account, exempt: !exempt }}
          />
        )}
      </div>
    </Panel>
  );
}

function Counterparties({ file }: { file: AccountFile }) {
  return (
    <Panel title="Main recent counterparties" flush>
      <Table
        label="Counterparties"
        rows={file.counterparties}
        rowKey={(other) => other.account}
        empty="This account has not traded."
        columns={[
          { head: "Account", cell: (other) => <AccountLink account={other.account} /> },
          { head: "Bought from", numeric: true, cell: (other) => price(other.bought) },
          { head: "Sold to", numeric: true, cell: (other) => price(other.sold) },
        ]}
      />
    </Panel>
  );
}
