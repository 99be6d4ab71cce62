// For walks that go on to their end.

fn approach_station() {}

fn record_arrival() {}
