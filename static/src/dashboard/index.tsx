import { Page } from "../ui";

/** `path` is the address after /surveillance, as segments. */
export function Dashboard({ path }: { path: string[] }) {
  return <Page title="Surveillance" lead={path.join(" / ")} />;
}
