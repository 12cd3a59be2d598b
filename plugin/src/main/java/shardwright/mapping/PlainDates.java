package shardwright.mapping;

import java.time.LocalDate;
import java.time.Month;
import java.time.Year;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * Reads the dates that a format's first choice takes beyond doubt: ISO, fixed digits, or epoch
 * numbers.
 */
final class PlainDates {
  static final long NOT_PLAIN = Long.MIN_VALUE;

  private static final Set<String> ISO =
      Set.of("strict_date_optional_time", "date_optional_time", "strict_date_optional_time_nanos");
  private static final Pattern FIXED =
      Pattern.compile("(yyyy|uuuu)[-/.]MM[-/.]dd(( |'T')HH:mm(:ss([.,]SSS)?)?)?");
  private static final String DAY = "0000-00-00";
  private static final String SECOND = "0000-00-00T00:00:00";
  private static final long MILLION = 1_000_000;

  /** Nanoseconds since 1970 fill a long in the year 2262. */
  private static final long LAST_SECOND_OF_NANOS = 9_000_000_000L;

  private final boolean inNanos;
  private final boolean isIso;

  /** With a zero for each digit. Null for other formats. */
  private final String layout;

  private final long millisPerUnit;
  private final int fewestDigits;

  PlainDates(String format, boolean inNanos) {
    String[] choices = format.split("\\|\\|");
    this.inNanos = inNanos;
    isIso = ISO.contains(choices[0]);
    layout =
        FIXED.matcher(choices[0]).matches()
            ? choices[0].replaceAll("[yuMdHmsS]", "0").replace("'", "")
            : null;
    // A strict ISO date may be a bare year, but never one of twelve digits.
    boolean followsIso = isIso && choices[0].startsWith("strict") && choices.length > 1;
    String epoch = choices[followsIso ? 1 : 0];
    millisPerUnit =
        epoch.equals("epoch_millis") ? 1 : epoch.equals("epoch_second") && !followsIso ? 1000 : 0;
    fewestDigits = followsIso ? 12 : 1;
  }

  /** In milliseconds or nanoseconds since 1970. */
  long read(byte[] text, int from, int to) {
    if (layout != null)
      return to - from == layout.length() && fits(layout, text, from)
          ? readFixed(text, from)
          : NOT_PLAIN;
    if (isIso && to - from >= DAY.length() && text[from + 4] == '-') return readIso(text, from, to);
    if (millisPerUnit == 0
        || to - from < fewestDigits
        || to - from > 13
        || afterDigits(text, from, to) < to) return NOT_PLAIN;
    long millis = digits(text, from, to - from) * millisPerUnit;
    return timeOf(millis / 1000, millis % 1000 * MILLION);
  }

  private long readFixed(byte[] text, int from) {
    long nanos = layout.length() > SECOND.length() ? digits(text, from + 20, 3) * MILLION : 0;
    return timeOf(secondsOf(text, from, layout.length()), nanos);
  }

  private long readIso(byte[] text, int from, int to) {
    if (to - from == DAY.length())
      return fits(DAY, text, from) ? timeOf(secondsOf(text, from, DAY.length()), 0) : NOT_PLAIN;
    int at = from + SECOND.length();
    if (at > to || !fits(SECOND, text, from)) return NOT_PLAIN;
    long seconds = secondsOf(text, from, SECOND.length());
    long nanos = 0;
    if (at < to && text[at] == '.') {
      int first = at + 1;
      at = afterDigits(text, first, to);
      if (at == first || at - first > 9) return NOT_PLAIN;
      nanos = digits(text, first, at - first);
      for (int place = at - first; place < 9; place++) nanos *= 10;
    }
    if (seconds == NOT_PLAIN || at == to || at + 1 == to && text[at] == 'Z')
      return timeOf(seconds, nanos);
    if (at + 6 != to || text[at] != '+' && text[at] != '-' || !fits("00:00", text, at + 1))
      return NOT_PLAIN;
    long hours = digits(text, at + 1, 2);
    long minutes = digits(text, at + 4, 2);
    long offset = (hours * 60 + minutes) * 60;
    return hours > 17 || minutes > 59
        ? NOT_PLAIN
        : timeOf(text[at] == '+' ? seconds - offset : seconds + offset, nanos);
  }

  private long timeOf(long seconds, long nanos) {
    if (seconds == NOT_PLAIN || inNanos && (seconds < 0 || seconds > LAST_SECOND_OF_NANOS))
      return NOT_PLAIN;
    return inNanos ? seconds * 1000 * MILLION + nanos : seconds * 1000 + nanos / MILLION;
  }

  /** Every layout has its parts in the same places, and may end after the day or the minute. */
  private static long secondsOf(byte[] text, int from, int length) {
    int year = (int) digits(text, from, 4);
    int month = (int) digits(text, from + 5, 2);
    int day = (int) digits(text, from + 8, 2);
    long hour = length > DAY.length() ? digits(text, from + 11, 2) : 0;
    long minute = length > DAY.length() ? digits(text, from + 14, 2) : 0;
    long second = length >= SECOND.length() ? digits(text, from + 17, 2) : 0;
    if (year == 0 || month == 0 || month > 12 || hour > 23 || minute > 59 || second > 59)
      return NOT_PLAIN;
    if (day == 0 || day > 28 && day > Month.of(month).length(Year.isLeap(year))) return NOT_PLAIN;
    return ((LocalDate.of(year, month, day).toEpochDay() * 24 + hour) * 60 + minute) * 60 + second;
  }

  private static boolean fits(String layout, byte[] text, int from) {
    for (int at = 0; at < layout.length(); at++) {
      char expected = layout.charAt(at);
      if (expected == '0' ? !isDigit(text[from + at]) : text[from + at] != expected) return false;
    }
    return true;
  }

  private static boolean isDigit(byte next) {
    return next >= '0' && next <= '9';
  }

  private static int afterDigits(byte[] text, int at, int to) {
    while (at < to && isDigit(text[at])) at++;
    return at;
  }

  private static long digits(byte[] text, int from, int count) {
    long value = 0;
    for (int at = from; at < from + count; at++) value = value * 10 + (text[at] - '0');
    return value;
  }
}
