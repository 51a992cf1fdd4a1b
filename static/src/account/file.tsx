/** The investor's file: whether the account may trade, and what is left of its limits. */

import { units } from "../lib/decimal";
import { money, plural, words } from "../lib/format";
import { useStore } from "../lib/store";
import { useTerms } from "../markets/Terms";
import { Banner, Checkbox, type Fact, Facts, Loaded, Panel } from "../ui";
import { ActionButton, useOwn } from "./paperwork";
import { account } from "./state";

export interface Registered {
  counter: string;
  total: number;
  nominee: number;
  direct: number;
  pending: number;
  declared: number;
  declared_until: string | null;
}

interface InvestorFile {
  deposit_instructions: string;
  holdings: Registered[];
  limits: {
    category: string;
    months: number | null;
    total: string | null;
    per_issuer: string | null;
    bought: string;
    bidding: string;
    left: string | null;
    bought_by_issuer: Record<string, string>;
  };
}

export const useFile = () => useOwn<InvestorFile>("/investor");

function Acceptance(tick: { value: boolean; onValue: (value: boolean) => void }) {
  return (
    <>
      <p>
        Shares can fall in value, and there may be no buyer when you want to sell. You can lose all
        that you invest.
      </p>
      <Loaded of={useTerms()}>
        {({ text }) => (
          <>
            {text ? (
              // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
              <section class="prose terms" aria-label="The venue's terms" tabIndex={0}>
                {text}
              </section>
            ) : (
              <Banner>
                The venue has not published its terms here. Ask it for them if you have not seen
                them.
              </Banner>
            )}
            <Checkbox
              label={text ? "I accept that risk, and these terms." : "I accept that risk."}
              required
              {...tick}
            />
          </>
        )}
      </Loaded>
    </>
  );
}

/** Nothing while the account is active. */
export function Standing() {
  const status = useStore(account)?.status ?? "active";
  if (status === "active") return null;
  if (status !== "inactive") {
    return <Banner tone="warn">Your account is {status}, so it cannot place orders.</Banner>;
  }
  return (
    <Banner tone="warn">
      Activate your account before your first order.{" "}
      <ActionButton
        label="Activate"
        title="Activate your account"
        submit="Activate account"
        kind="primary"
        action="activate_account"
        initial={{ accept_terms: false }}
        done="Your account is active."
      >
        {(bind) => <Acceptance {...bind("accept_terms")} />}
      </ActionButton>
    </Banner>
  );
}

export function Limits() {
  const limits = useFile().data?.limits;
  if (!limits?.months || !(limits.total || limits.per_issuer)) return null;
  const { category, months, total, per_issuer, bought, bidding, left } = limits;
  const byIssuer = Object.entries(limits.bought_by_issuer)
    .filter(([, amount]) => per_issuer && units(amount) > 0n)
    .map(([issuer, amount]): Fact => [`Bought of ${issuer}`, money(amount)]);
  return (
    <Panel title="Investor limits">
      <p class="muted">
        {words(category)} investors may buy only so much over any {plural(months, "month")}. Open
        bids count too.
      </p>
      <Facts
        items={[
          total !== null && ["Limit in all", money(total)],
          per_issuer !== null && ["Limit for each issuer", money(per_issuer)],
          ["Bought", money(bought)],
          ...byIssuer,
          ["Open bids", money(bidding)],
          left !== null && ["Left in all", <strong key="left">{money(left)}</strong>],
        ]}
      />
    </Panel>
  );
}
