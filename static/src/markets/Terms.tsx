/** The terms that an investor accepts. */

import { useLoad } from "../lib/load";
import { date } from "../lib/time";
import { venue } from "../lib/venue";
import { Loaded, Page, Panel } from "../ui";

export const useTerms = () => useLoad<{ text: string; published: string | null }>("/terms");

export function TermsPage() {
  return (
    <Page title="Terms" lead={venue().title}>
      <Loaded of={useTerms()}>
        {({ text, published }) => (
          <Panel title={published ? `Published on ${date(published)}` : undefined}>
            <p class="prose">{text || "The venue has not published its terms here."}</p>
          </Panel>
        )}
      </Loaded>
    </Page>
  );
}
