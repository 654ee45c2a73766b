import { openConfiguredStore } from "../../system/open-store.ts";
import { type DoctorFinding, type HostSetup, notChecked, probeLimits, problem, warning } from "./finding.ts";

/** Checks the server's listings, on which every search depends. Needs a maintainer's rights. */
export async function* listings({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  try {
    const report = await (await openConfiguredStore(context, probeLimits(context, 1))).checkListings?.();
    if (!report) return;
    const [fault] = report.faults;
    if (fault)
      yield problem(
        `the server's listings are wrong, so a search can miss lines: ${fault}`,
        "Upgrade the server, or keep the archive on one that docs/reference/tested.md names.",
      );
    else if (report.stopsAtDeleted)
      yield warning(
        "the server ends a listing early at deleted objects, so a folder with 30,000 of them can hide the objects in it",
        "Use a bucket without versioning, or remove this bucket's old versions and delete markers regularly.",
      );
    else yield { status: "ok", message: "the server listed a set of scratch objects rightly" };
  } catch (error) {
    yield notChecked(error);
  }
}
