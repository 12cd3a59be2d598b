package shardwright.mapping;

import org.apache.lucene.geo.GeoEncodingUtils;
import org.apache.lucene.util.BytesRef;
import shardwright.column.FieldColumn;
import shardwright.json.JsonCursor;
import shardwright.json.JsonValue;
import shardwright.json.JsonValue.Kind;

/** A plain point is one point in range: [lon, lat], an object of lat and lon, or "lat,lon". */
final class GeoPointShortcut implements Shortcut {
  private static final BytesRef LAT = new BytesRef("lat");
  private static final BytesRef LON = new BytesRef("lon");

  private final LazyColumn lazy;
  private final JsonCursor cursor = new JsonCursor();
  private final JsonValue part = new JsonValue();
  private double lat;
  private double lon;

  GeoPointShortcut(LazyColumn lazy) {
    this.lazy = lazy;
  }

  @Override
  public Outcome add(JsonValue value, Write write, int doc) {
    lat = lon = Double.NaN;
    cursor.moveTo(value.bytes, value.start);
    boolean isRead =
        value.kind == Kind.ARRAY
            ? readArray()
            : value.kind == Kind.OBJECT ? readObject() : readText(value);
    // With ignore_malformed, OpenSearch turns a longitude of -180 into 180.
    if (!(isRead && Math.abs(lat) <= 90 && lon > -180 && lon <= 180)) return Outcome.NOT_PLAIN;
    long point =
        (long) GeoEncodingUtils.encodeLatitude(lat) << Integer.SIZE
            | Integer.toUnsignedLong(GeoEncodingUtils.encodeLongitude(lon));
    FieldColumn column = lazy.get();
    if (column.numberValues != null) column.numberValues.add(doc, point);
    if (column.narrowPoints != null) column.narrowPoints.add(doc, point ^ 0x8000000080000000L);
    return Outcome.ADDED;
  }

  private boolean readArray() {
    if (!cursor.enter()) return false;
    lon = number();
    if (!cursor.hasMore()) return false;
    lat = number();
    return !cursor.hasMore();
  }

  private boolean readObject() {
    return cursor.enter() && readMember() && cursor.hasMore() && readMember() && !cursor.hasMore();
  }

  private boolean readMember() {
    cursor.readKey(part);
    BytesRef key = part.text();
    if (LAT.equals(key)) lat = number();
    else if (LON.equals(key)) lon = number();
    else return false;
    return true;
  }

  private double number() {
    cursor.read(part);
    return part.kind == Kind.INTEGER || part.kind == Kind.DECIMAL ? part.doubleValue() : Double.NaN;
  }

  private boolean readText(JsonValue value) {
    if (value.kind != Kind.ASCII_STRING) return false;
    part.bytes = value.bytes;
    lat = decimalAt(value.start + 1);
    int comma = part.end;
    if (value.bytes[comma] != ',') return false;
    lon = decimalAt(value.bytes[comma + 1] == ' ' ? comma + 2 : comma + 1);
    return part.end == value.end - 1;
  }

  /** Digits, with a sign and a fraction or without. */
  private double decimalAt(int start) {
    int digits = part.bytes[start] == '-' ? start + 1 : start;
    int end = afterDigits(digits);
    boolean isNumber = end > digits;
    part.start = start;
    part.end = part.bytes[end] == '.' ? afterDigits(end + 1) : end;
    part.kind = Kind.DECIMAL;
    return isNumber ? part.doubleValue() : Double.NaN;
  }

  private int afterDigits(int at) {
    while (part.bytes[at] >= '0' && part.bytes[at] <= '9') at++;
    return at;
  }
}
