import { Link } from "../lib/router";
import { useStore } from "../lib/store";
import { counters } from "../market/counters";
import { Panel } from "../ui";

/** The way from an empty venue to its first trade. It shows until there is one. */
export function FirstSteps() {
  const listed = useStore(counters);
  if (!listed || [...listed.values()].some(({ last_price }) => last_price)) return null;
  return (
    <Panel title="First steps">
      <ol class="console-steps">
        <li>
          Under <Link to="/console/issuers">Issuers</Link>, register a company and host a counter
          for its shares.
        </li>
        <li>
          Under <Link to="/console/accounts">Accounts</Link>, register each investor.
        </li>
        <li>On an investor's page, register the shares that they hold and credit their deposit.</li>
        <li>On the same page, make a sign-in link and hand it to them.</li>
      </ol>
      <p class="muted">
        Records that you already keep can be <Link to="/console/files">imported from files</Link>.
      </p>
    </Panel>
  );
}
