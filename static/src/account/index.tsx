import type { ComponentType } from "preact";
import { useSession } from "../lib/session";
import { venue } from "../lib/venue";
import { Empty, Page, Panel, SubNav } from "../ui";
import { Deposits, Withdrawals } from "./cash";
import { Limits, Standing } from "./file";
import { Fills } from "./fills";
import { CashBalances, HoldingsTable, Realised, usePortfolio, Worth } from "./holdings";
import { CancelAll, LiveOrders, PastOrders } from "./orders";
import { PriceAlerts } from "./priceAlerts";
import { Register } from "./register";
import { RightsOffers, Settlement } from "./settlement";
import { Statement } from "./statement";
import { Questions, Support } from "./support";

function Portfolio() {
  const portfolio = usePortfolio();
  return (
    <>
      <Worth of={portfolio} />
      <Questions status="open" />
      <RightsOffers />
      <Panel title="Holdings" flush>
        <HoldingsTable of={portfolio} />
        {portfolio.data?.positions.some(({ quantity }) => quantity) && (
          <small class="more muted">
            Gains count the fees of buying, and of selling the whole holding in one order.
            Break-even is the lowest price at which that sale returns their cost. Shares that you
            brought in cost what the register says you paid, or else that day's price.
          </small>
        )}
      </Panel>
      <Realised of={portfolio} />
      <Limits />
    </>
  );
}

function Orders() {
  return (
    <>
      <Panel title="Open and held orders" actions={<CancelAll />} flush>
        <LiveOrders />
      </Panel>
      <Panel title="Past orders" flush>
        <PastOrders />
      </Panel>
    </>
  );
}

function Trades() {
  return (
    <Panel title="Fills" flush>
      <Fills />
    </Panel>
  );
}

function Cash() {
  return (
    <>
      <CashBalances />
      <Deposits />
      <Withdrawals />
    </>
  );
}

const PAGES: [address: string, label: string, page: ComponentType][] = [
  ["portfolio", "Portfolio", Portfolio],
  ["orders", "Orders", Orders],
  ["fills", "Fills", Trades],
  ["settlement", "Settlement", Settlement],
  ["cash", "Cash", Cash],
  ["price-alerts", "Price alerts", PriceAlerts],
  ["statement", "Statement", Statement],
  ["register", "Register", Register],
  ["support", "Support", Support],
];

export function AccountPages({ path: [chosen = "portfolio"] }: { path: string[] }) {
  const user = useSession();
  const pages = PAGES.filter(([address]) => address !== "settlement" || venue().settlement.days);
  const Shown = pages.find(([address]) => address === chosen)?.[2];
  return (
    <Page title="Account" lead={user?.name || user?.account}>
      <SubNav
        label="Account"
        base="/account"
        links={pages.map(([address, label]) => [address, label])}
        value={chosen}
      />
      <Standing />
      {Shown ? <Shown /> : <Empty>Nothing is at this address.</Empty>}
    </Page>
  );
}
