package shardwright.load;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.opensearch.core.xcontent.XContentBuilder;
import shardwright.column.Detour;

/** What has become of some records. */
final class Outcomes {
  /** How many are in a segment or in the engine, each under a new id. */
  long taken;

  final List<Records> handedBack = new ArrayList<>();
  private final Map<Detour, Long> detours = new HashMap<>();

  void count(Detour detour, long times) {
    if (times > 0) detours.merge(detour, times, Long::sum);
  }

  void add(Outcomes more) {
    taken += more.taken;
    handedBack.addAll(more.handedBack);
    more.detours.forEach(this::count);
  }

  void describe(XContentBuilder json) throws IOException {
    json.field("taken", taken).startArray("handedBack");
    for (Records records : handedBack) records.describe(json);
    json.endArray().startArray("detours");
    for (Map.Entry<Detour, Long> entry : detours.entrySet()) {
      Detour detour = entry.getKey();
      json.startObject().field("way", detour.way.name().toLowerCase(Locale.ROOT));
      if (detour.field != null) json.field("field", detour.field);
      json.field("reason", detour.getMessage()).field("count", entry.getValue()).endObject();
    }
    json.endArray();
  }
}
