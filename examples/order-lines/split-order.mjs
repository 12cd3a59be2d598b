/** @type {import('shardwright').Transform} */
export default function splitOrder({ lines, ...order }, meta) {
  meta.routing = order.customer;
  return lines.map((line, place) => ({ _id: `${order.order}-${place}`, ...order, ...line }));
}
