class_name Floatwire
extends Node
## Sends or receives one floatwire stream, for Godot 4. MIT licence.
##
## Set the options, then call consume() or produce(). The node connects, and connects again after a cut, by itself.
## It works while it is in the scene tree, paused or not. Use it from the main thread.

## The hub has accepted this node, for the first time or after a cut.
signal connected
## The link broke or could not be made. The node will try again.
signal disconnected(code: String, message: String)
## The node has stopped for good. The code is empty after a close() that lost nothing.
signal closed(code: String, message: String)
## `online` or `consumers` has changed.
signal status_changed
## Comes before the first frame, and before a frame with other keys than the last.
signal keys_changed(new_keys: PackedStringArray)
signal frame_received(new_frame: Frame)
## The answer to flush(): whether the hub has confirmed every frame.
signal flushed(confirmed: bool)

enum _State { STOPPED, REFUSED, WAITING, RESOLVING, DIALING, GREETING, LINKED, LEAVING }
enum _Type { HELLO = 1, WELCOME, SCHEMA, FRAMES, ACK, GAP, STATUS, PING, PONG, HEARTBEAT, CLOSE }
enum _Tag {
	ROLE = 1, ID, TOKEN, NAME, KEY, DELIVERY, RATE, SESSION, EPOCH, SEQ,
	SINCE, TIME, ECHO, COUNT, ONLINE, CONSUMERS, CODE, MESSAGE, RETRY, WATCHER, RESET, CARRIED
}

const _F64_TAGS = [_Tag.RATE, _Tag.SINCE, _Tag.TIME, _Tag.ECHO]
const _U64_TAGS = [_Tag.SEQ, _Tag.COUNT, _Tag.ONLINE, _Tag.CONSUMERS, _Tag.RETRY, _Tag.RESET, _Tag.CARRIED]
const _REQUIRED = {
	_Type.WELCOME: [_Tag.TIME],
	_Type.SCHEMA: [_Tag.KEY],
	_Type.ACK: [_Tag.SEQ],
	_Type.GAP: [_Tag.SEQ, _Tag.COUNT],
	_Type.PONG: [_Tag.ECHO, _Tag.TIME],
	_Type.CLOSE: [_Tag.CODE],
}
const _PREAMBLE = [0xF7, 0x46, 0x57, 0x01]
const _HEADER_BYTES = 5
const _FIRST_OPTIONAL_TYPE = 0x80
const _MAX_BODY_BYTES = 1 << 20
const _WINDOW_BYTES = 1 << 20
# The window, the message that crosses it, and a window to spare.
const _MOST_BYTES_FROM_LINK = 3 << 20
# A hub that does not know `carried` gives each link a whole window, so above this none is made.
const _MOST_HELD_BYTES = 16 << 20
const _ACK_EVERY_BYTES = 1 << 17
const _BATCH_BYTES = 1 << 16
const _READ_BYTES = 1 << 18
const _SILENCE_SECONDS = 5.0
const _FLUSH_SECONDS = 10.0
const _GOODBYE_SECONDS = 1.0
# A turn of the game loop that takes this long has been slept through.
const _SLEPT_SECONDS = 0.5
# A burst is spread over several turns of the game loop, so that it causes no stutter.
const _TURN_SECONDS = 0.004

## The hub's name or IP address.
@export var host := "localhost"
@export_range(1, 65535) var port := 1234
@export var stream_id := ""
## A producer's keys. For a consumer, the keys that it wants, in its order; empty means all.
@export var keys := PackedStringArray()
## The admin token or a stream token, if the hub asks for one.
@export var token := ""
## What the hub calls a producer's stream.
@export var display_name := ""
## What a consumer gets when it falls behind. "latest" suits anything that only shows the present.
@export_enum("queue", "lossless", "latest") var delivery := "queue"
## The most frames a second that a consumer wants, which implies "latest". 0 means no limit.
@export var rate := 0.0
## Whether the node takes frames as they come. If not, they wait for take_frame(). It may be changed at any time.
@export var auto_take := true
## The bytes of frames that a producer keeps until the hub confirms them.
@export var backlog := 1048576

## The newest frame taken, or null before the first.
var frame: Frame = null
## For a consumer: whether the stream had a producer when the hub last said. Unlike `is_live()`, it outlasts a cut.
var online := false
## For a producer: how many consumers the stream had when the hub last said.
var consumers := 0
## For a producer: frames that a full backlog pushed out, and that never reached the hub.
var dropped := 0
## For a producer: frames sent to a hub that vanished without confirming them. They may or may not have arrived.
var unconfirmed := 0
## The last error since consume() or produce(), or empty.
var error_code := ""
var error_message := ""

var _state: int = _State.STOPPED
var _producing := false
var _closing := false
var _hello := {}
var _host := ""
var _port := 0
var _clock := _Clock.new()
var _random := RandomNumberGenerator.new()

var _peer: StreamPeerTCP = null
var _lookup: int = IP.RESOLVER_INVALID_ID
# The addresses still to try; the first is the one in use.
var _addresses := []
var _inbox := StreamPeerBuffer.new()
var _outbox := PackedByteArray()
var _failures := 0
var _quick_pings := 0
var _retry_at := 0.0
var _pinged_at := 0.0
var _turned_at := 0.0
var _overslept := false
var _silent_for := 0.0
var _unconfirmed_for := 0.0

# Frame numbers: the first not acknowledged, the first not sent or taken, and the first not made or received.
var _acked := 0
var _passed := 0
var _next := 0

var _backlog: _Backlog = null
var _sent_this_turn := false
# Pairs of a first and an end: numbers between _acked and _passed whose frames were pushed out unsent.
var _skips := _Queue.new()
var _closed_by_hub := false
# Whether a frame has been given up, and whether `flushed` has said so.
var _lost := false
var _told := false
# The unconfirmed frames that `flushed` has not reported.
var _unreported := 0
var _flushing := false
var _flush_to := 0
var _flush_left := 0.0

var _keeps_last := false
var _schema := PackedStringArray()
var _hub_online := false
var _stalled := false
# What the next batch to arrive must tell first: new keys, frames missed, a reset, and how often `online` changed.
var _new_keys := false
var _missed := 0
var _reset := false
var _flips := 0
# The batch that is being taken, its keys, and the batches behind it. It is null only if nothing is held.
var _batch: _Batch = null
var _batch_keys := PackedStringArray()
var _columns := {}
var _waiting := _Queue.new()
var _held_bytes := 0
# The oldest of the held bytes: those from earlier links, as they are and as the hub was last told, and those from
# earlier epochs.
var _carried_bytes := 0
var _told_bytes := 0
var _old_epoch_bytes := 0
var _unacked_bytes := 0


## One float per key. A frame never changes, so it may be kept.
class Frame:
	extends RefCounted

	var keys: PackedStringArray
	var values: PackedFloat32Array
	## The values exactly as they were sent, as little-endian float32.
	var bytes: PackedByteArray
	var seq := 0
	## When it was captured, in Unix seconds on the hub's clock.
	var time := 0.0
	## How many frames were lost or skipped just before it.
	var missed := 0
	## Whether frames that nobody could count may be missing just before it, as after a hub's crash.
	var reset := false
	## Seconds from its capture until now.
	var age: float: get = _get_age
	var _columns: Dictionary
	var _clock: _Clock

	func get_value(key: String, fallback: float = 0.0) -> float:
		return values[_columns[key]] if _columns.has(key) else fallback

	func _get_age() -> float:
		return _clock.now() + _clock.offset - time


# Estimates the hub's clock from round trips: the shortest trip is the one to believe.
class _Clock:
	extends RefCounted

	# Two quartz clocks drift apart by no more than this, so an estimate loses this much worth each second.
	const DRIFT = 0.0001

	var offset := 0.0
	var _error := INF
	var _measured_at := 0.0

	func now() -> float:
		return Time.get_ticks_usec() / 1000000.0

	func sample(sent_at: float, hub_time: float) -> void:
		var received_at := now()
		var error := (received_at - sent_at) / 2.0
		var estimate := hub_time - sent_at - error
		var old_error := _error + DRIFT * (received_at - _measured_at)
		# Estimates that cannot both be true mean that a clock has stepped, or that this is another hub.
		if error <= old_error or absf(estimate - offset) > error + old_error:
			offset = estimate
			_error = error
			_measured_at = received_at


# A FRAMES message whose frames are being handed out.
class _Batch:
	extends RefCounted

	var body := StreamPeerBuffer.new()
	var seq := 0
	var count := 0
	var taken := 0
	var missed := 0
	var reset := false
	var flips := 0


# First in, first out. The entries are packed into two buffers, since pop_front() moves a whole Array.
class _Queue:
	extends RefCounted

	# The oldest entry, or null.
	var front = null
	var _older := StreamPeerBuffer.new()
	var _newer := StreamPeerBuffer.new()

	func push(entry: Array) -> void:
		if front == null:
			front = entry
		else:
			_newer.put_var(entry)

	func pop() -> Array:
		var entry: Array = front
		if _older.get_available_bytes() == 0 and _newer.get_size() > 0:
			_older = _newer
			_older.seek(0)
			_newer = StreamPeerBuffer.new()
		front = _older.get_var() if _older.get_available_bytes() > 0 else null
		return entry


# A ring of the frames that the hub has not confirmed. Frame N is in slot N % capacity.
class _Backlog:
	extends RefCounted

	# A fall of the hub's clock by more seconds than this is another clock, and is not eased in.
	const LONGEST_EASED_FALL = 1.0

	var first := 0
	var frame_bytes: int
	var capacity: int
	# Capture times: on the hub's clock before frame _stamped, and on this device's from there on.
	var _times := []
	var _stamped := 0
	var _offset := -INF
	var _last_capture := 0.0
	var _values := StreamPeerBuffer.new()

	func _init(key_count: int, limit: int) -> void:
		frame_bytes = 4 * key_count
		capacity = ceili(float(limit) / frame_bytes)
		_times.resize(capacity)
		_values.resize(capacity * frame_bytes)

	func store(seq: int, time: float, bytes: PackedByteArray) -> void:
		_times[seq % capacity] = time
		_values.seek(seq % capacity * frame_bytes)
		_values.put_data(bytes)

	# A frame's time on the hub's clock: fixed when it is first sent, and never before the last frame's.
	func stamp(seq: int, offset: float) -> float:
		var slot := seq % capacity
		if seq >= _stamped:
			var capture: float = _times[slot]
			var eased := _offset - (capture - _last_capture) / 2.0
			_offset = eased if eased > offset and _offset - offset <= LONGEST_EASED_FALL else offset
			_last_capture = capture
			_stamped = seq + 1
			_times[slot] = capture + _offset
		return _times[slot]

	func read(slot: int, count: int) -> PackedByteArray:
		_values.seek(slot * frame_bytes)
		return _values.get_data(count * frame_bytes)[1]


func _init() -> void:
	process_mode = PROCESS_MODE_ALWAYS
	# Runs before other nodes, so that their _process sees what has just arrived.
	process_priority = -1000


func _process(_delta: float) -> void:
	var now := _clock.now()
	var elapsed := _time_awake(now)
	_silent_for += elapsed
	_unconfirmed_for += elapsed
	_flush_left -= elapsed
	_sent_this_turn = false
	if _state == _State.WAITING and now >= _retry_at and not _stalled and _held_bytes <= _MOST_HELD_BYTES:
		_find_hub()
	if _state == _State.RESOLVING:
		_check_lookup()
	if _state == _State.DIALING:
		_check_dial()
	_receive()
	if _state == _State.LINKED:
		_transmit()
		# The heartbeat may be queued behind frames.
		if now - _pinged_at > 1.5:
			_pulse()
	if _flushing:
		_continue_flushing()
	if _state == _State.REFUSED and _batch == null and _flips == 0:
		_stop(error_code, error_message)
	elif _closing:
		_continue_closing()
	_write_out()
	if _state == _State.LEAVING and _silent_for > _GOODBYE_SECONDS:
		_finish()
	elif _state > _State.WAITING and _silent_for > _SILENCE_SECONDS:
		_lose("peer_silent", "The hub has not answered for %d s." % _SILENCE_SECONDS)


func _notification(what: int) -> void:
	# Not on leaving the tree, so that the node can be given another parent.
	if what == NOTIFICATION_PREDELETE:
		_abandon()


## Starts receiving the stream, in place of whatever the node was doing. The options are read now.
func consume() -> void:
	_start(false)
	_hello[_Tag.ROLE] = "consume"
	_keeps_last = delivery == "latest" or rate != 0.0
	if rate != 0.0:
		_hello[_Tag.RATE] = rate
	# Left unsaid, the default lets a rate imply "latest".
	if delivery != "queue":
		_hello[_Tag.DELIVERY] = delivery


## Starts the stream with `keys`, in place of whatever the node was doing. send() may follow at once.
func produce() -> void:
	_start(true)
	if keys.size() == 0:
		_stop("bad_option", "Set keys before calling produce().")
		return
	if backlog < 1:
		_stop("bad_option", "The backlog is %d bytes, and must be above 0." % backlog)
		return
	_hello[_Tag.ROLE] = "produce"
	if display_name != "":
		_hello[_Tag.NAME] = display_name
	_backlog = _Backlog.new(keys.size(), backlog)


## Sends one number per key. If the backlog is full, its oldest frame makes way.
func send(values: PackedFloat32Array) -> Error:
	return send_bytes(values.to_byte_array())


## Sends one little-endian float32 per key, with no bit changed.
func send_bytes(bytes: PackedByteArray) -> Error:
	if not _is_producing():
		# The reason why the node stopped is worth more than this one.
		if error_code == "":
			_report("closed", "Call produce() before sending.")
		return ERR_UNCONFIGURED
	if bytes.size() != _backlog.frame_bytes:
		var counts := [String.num(bytes.size() / 4.0).trim_suffix(".0"), _backlog.frame_bytes >> 2]
		_report("bad_frame", "The frame has %s values, but the stream has %d keys." % counts)
		return ERR_INVALID_PARAMETER
	if _told:
		_lost = false
		_told = false
	if not has_room():
		if _backlog.first >= _passed:
			dropped += _give_up(1)
		_backlog.first += 1
	_backlog.store(_next, _clock.now(), bytes)
	_next += 1
	# The first frame of a turn leaves at once; a burst behind it is gathered into batches.
	if _state == _State.LINKED and not _sent_this_turn:
		_sent_this_turn = true
		_transmit()
	return OK


## Whether a frame can be sent without pushing an older one out of the backlog.
func has_room() -> bool:
	return _is_producing() and _next - _backlog.first < _backlog.capacity


## Asks whether the hub has every frame sent so far. Returns at once; `flushed` follows within the timeout. A frame that
## was dropped or is unconfirmed makes the answer false, until the first send() after that answer.
func flush(timeout: float = _FLUSH_SECONDS) -> void:
	_flushing = true
	_flush_to = _next
	_flush_left = timeout
	_ask_for_ack()


## The oldest frame not yet taken, or null. It becomes `frame`, and the signals come as for any other.
func take_frame() -> Frame:
	while _report_online():
		pass
	if _batch == null:
		return null
	var previous := frame
	var taken := _next_frame()
	frame = taken
	if previous == null or previous.keys != taken.keys:
		keys_changed.emit(taken.keys)
	if frame == taken and not _closing:
		frame_received.emit(taken)
	return taken


## A value of the newest frame, or the fallback if there is no frame or no such key.
func get_value(key: String, fallback: float = 0.0) -> float:
	return fallback if frame == null else frame.get_value(key, fallback)


func is_connected_to_hub() -> bool:
	return _state == _State.LINKED


## For a consumer: whether the hub is connected and the stream has a producer.
func is_live() -> bool:
	return is_connected_to_hub() and _hub_online


## Leaves the stream, once the hub has confirmed a producer's frames. Returns at once; `closed` follows.
func close() -> void:
	if _state != _State.STOPPED and not _closing:
		_closing = true
		_unconfirmed_for = 0.0
		_forget_frames()
		_ask_for_ack()


# Starting and stopping. A signal's handler may call any public method, so a signal is the last step of its function.


func _start(producing: bool) -> void:
	_abandon()
	var session := Crypto.new().generate_random_bytes(16).hex_encode()
	_random.seed = session.hash()
	_hello = {_Tag.ID: stream_id, _Tag.SESSION: session, _Tag.KEY: Array(keys)}
	if token != "":
		_hello[_Tag.TOKEN] = token
	_host = host.strip_edges().trim_prefix("[").trim_suffix("]")
	_port = port
	_producing = producing
	_state = _State.WAITING
	_addresses = []
	_retry_at = 0.0
	_failures = 0
	_acked = 0
	_passed = 0
	_next = 0
	_skips = _Queue.new()
	_closed_by_hub = false
	_lost = false
	_told = false
	_unreported = 0
	# A flush that still waits is about frames that are gone.
	_flush_to = -1
	_missed = 0
	_reset = false
	_schema = PackedStringArray()
	frame = null
	dropped = 0
	unconfirmed = 0
	error_code = ""
	error_message = ""


func _is_producing() -> bool:
	return _backlog != null and not _closing


# Real time since the last turn, whatever Engine.time_scale is, without the game's own sleep. The clock runs on through
# a long frame or a breakpoint, and on some systems while the machine sleeps.
func _time_awake(now: float) -> float:
	var elapsed := now - _turned_at
	var late := elapsed > _SLEPT_SECONDS
	if late:
		# Late twice in a row is a slow game, and its waits must still end.
		elapsed = _SLEPT_SECONDS if _overslept else 0.0
	_overslept = late
	_turned_at = now
	return elapsed


func _continue_flushing() -> void:
	var possible := _producing and _flush_to >= 0
	var settled := possible and _acked >= _flush_to
	if settled:
		_told = true
		_unreported = 0
	elif possible and _state != _State.STOPPED and _flush_left > 0.0:
		return
	_flushing = false
	flushed.emit(settled and not _lost)


func _continue_closing() -> void:
	if _state == _State.LEAVING:
		return
	if _producing and _backlog.first < _next:
		if _unconfirmed_for > _FLUSH_SECONDS:
			_stop("unreachable", "The hub has not confirmed the last %d frames." % (_next - _backlog.first))
	elif _state == _State.LINKED:
		# The hub hangs up first: closing with input unread could discard the goodbye.
		_write(_Type.CLOSE, {_Tag.CODE: "goodbye"})
		_state = _State.LEAVING
		_silent_for = 0.0
	else:
		_finish()


func _finish() -> void:
	if _unreported > 0:
		_stop("frames_lost", "The hub vanished without confirming %d frames." % _unreported)
	else:
		_stop("", "")


func _stop(code: String, message: String) -> void:
	_abandon()
	if code != "":
		_report(code, message)
	closed.emit(code, message)


# Stops at once, with whatever last words the socket takes without waiting.
func _abandon() -> void:
	if _state == _State.LINKED:
		_transmit()
		_write(_Type.CLOSE, {_Tag.CODE: "goodbye"})
		_write_out()
	_hang_up()
	_state = _State.STOPPED
	_closing = false
	_backlog = null
	online = false
	consumers = 0
	_carried_bytes = 0
	_told_bytes = 0
	_old_epoch_bytes = 0
	_forget_frames()


# Frames that nobody will see are not acknowledged.
func _forget_frames() -> void:
	_batch = null
	_waiting = _Queue.new()
	_held_bytes = 0
	_hub_online = online
	_flips = 0
	_stalled = false


func _report(code: String, message: String) -> void:
	error_code = code
	error_message = message
	push_error("floatwire: %s (%s)" % [message, code])


# The link.


func _find_hub() -> void:
	_silent_for = 0.0
	if _addresses.is_empty():
		if _host == "localhost":
			_addresses = ["127.0.0.1", "::1"]
		elif _host.is_valid_ip_address():
			_addresses = [_host]
		else:
			# Given a name, connect_to_host() would block. The cache would hide that the hub has moved.
			IP.clear_cache(_host)
			_lookup = IP.resolve_hostname_queue_item(_host)
			_state = _State.RESOLVING
			return
	_state = _State.DIALING
	_peer = StreamPeerTCP.new()
	if _peer.connect_to_host(_addresses[0], _port) != OK:
		_lose("unreachable", "")


func _check_lookup() -> void:
	if _lookup != IP.RESOLVER_INVALID_ID:
		var status: int = IP.get_resolve_item_status(_lookup)
		if status == IP.RESOLVER_STATUS_WAITING:
			return
		if status == IP.RESOLVER_STATUS_DONE:
			_addresses = IP.get_resolve_item_addresses(_lookup)
	if _addresses.is_empty():
		_lose("unreachable", "")
	else:
		_hang_up()
		_find_hub()


func _check_dial() -> void:
	var status := _link_status()
	if status == StreamPeerTCP.STATUS_CONNECTED:
		_peer.set_no_delay(true)
		_state = _State.GREETING
		if _hello.has(_Tag.EPOCH):
			_hello[_Tag.SEQ] = _next
		_carried_bytes = 0 if _keeps_last else _held_bytes
		_outbox = PackedByteArray(_PREAMBLE)
		_write(_Type.HELLO, _with_held(_hello.duplicate()))
		_pinged_at = _clock.now()
		_write_out()
	elif status != StreamPeerTCP.STATUS_CONNECTING:
		_lose("unreachable", "")


func _link_status() -> int:
	_peer.poll()
	return _peer.get_status()


func _hang_up() -> void:
	if _lookup != IP.RESOLVER_INVALID_ID:
		IP.erase_resolve_item(_lookup)
	if _peer != null:
		_peer.disconnect_from_host()
	_lookup = IP.RESOLVER_INVALID_ID
	_peer = null
	_inbox.clear()
	_outbox = PackedByteArray()


# For a failure that this side noticed. Before the welcome, all of them mean that no hub was found.
func _lose(code: String, message: String) -> void:
	if _state == _State.LEAVING:
		_finish()
	elif _state == _State.LINKED:
		_retry(code, message)
	elif _state == _State.RESOLVING:
		_retry("unreachable", "The name \"%s\" was not found; check the host." % _host)
	elif _addresses.size() > 1:
		_addresses.pop_front()
		_hang_up()
		_state = _State.WAITING
	else:
		_retry("unreachable", "No hub answers at %s, port %d; check the address and the firewall." % [_host, _port])


func _retry(code: String, message: String) -> void:
	# The address that just worked saves a look-up on a network that is already struggling.
	_addresses = [_addresses[0]] if _state == _State.LINKED else []
	_hang_up()
	_state = _State.WAITING
	# The jitter keeps a room full of devices from all returning in the same instant.
	_retry_at = _clock.now() + minf(2.0, 0.05 * (1 << _failures)) * _random.randf_range(0.5, 1.0)
	if _failures == 0 or code != error_code:
		push_warning("floatwire: %s Trying again." % message)
	_failures = mini(_failures + 1, 6)
	error_code = code
	error_message = message
	disconnected.emit(code, message)


func _ask_for_ack() -> void:
	if _state == _State.LINKED:
		_transmit()
		_pulse()


func _pulse() -> void:
	_acknowledge()
	# A hub that is not reading gets no pile of pings.
	if _outbox.size() < 2 * _BATCH_BYTES:
		_pinged_at = _clock.now()
		_write(_Type.PING, {_Tag.ECHO: _pinged_at})
		_write_out()


# Writing.


func _write(type: int, fields: Dictionary) -> void:
	var body := StreamPeerBuffer.new()
	for tag in fields:
		for value in (fields[tag] if tag == _Tag.KEY else [fields[tag]]):
			body.put_u8(tag)
			if tag in _F64_TAGS:
				body.put_u32(8)
				body.put_double(value)
			elif tag in _U64_TAGS:
				body.put_u32(8)
				body.put_64(value)
			else:
				# Writes a u32 length, then the text.
				body.put_utf8_string(value)
	_write_message(type, body)


func _write_message(type: int, body: StreamPeerBuffer) -> void:
	var header := StreamPeerBuffer.new()
	header.put_u8(type)
	header.put_u32(body.get_size())
	_outbox.append_array(header.data_array)
	_outbox.append_array(body.data_array)


# The engine closes the socket when a write fails, even for ENOBUFS. The next read notices, and a new link resumes.
func _write_out() -> void:
	if _outbox.size() > 0:
		var written: int = _peer.put_partial_data(_outbox)[1]
		_outbox = _outbox.slice(written)


func _transmit() -> void:
	if not _producing:
		return
	var deadline := _clock.now() + _TURN_SECONDS
	var most := ceili(float(_BATCH_BYTES) / (_backlog.frame_bytes + 8))
	while _passed < _next and _outbox.size() < _BATCH_BYTES and _clock.now() < deadline:
		# Skipping the numbers of frames that were pushed out is what tells consumers of the gap.
		var seq := maxi(_passed, _backlog.first)
		var slot := seq % _backlog.capacity
		var window := floori(float(_WINDOW_BYTES) / _backlog.frame_bytes) - (_passed - _acked)
		var count := mini(mini(_next - seq, _backlog.capacity - slot), mini(window, most))
		if count <= 0:
			return
		if seq > _passed:
			_skips.push([_passed, seq])
		var body := StreamPeerBuffer.new()
		body.put_64(seq)
		body.put_u32(count)
		for index in count:
			body.put_double(_backlog.stamp(seq + index, _clock.offset))
		body.put_data(_backlog.read(slot, count))
		_write_message(_Type.FRAMES, body)
		_write_out()
		_passed = seq + count
		# Whoever waits for an ack should not have to wait for a heartbeat too.
		if _passed == _next and (_flushing or not has_room()):
			_pulse()


func _acknowledge() -> void:
	var due := _passed > _acked or _carried_bytes < _told_bytes
	if due and not _producing and _state == _State.LINKED and _outbox.size() < _BATCH_BYTES:
		_write(_Type.ACK, _with_held({_Tag.SEQ: _passed}))
		_acked = _passed
		_unacked_bytes = 0


func _with_held(fields: Dictionary) -> Dictionary:
	_told_bytes = _carried_bytes
	if _carried_bytes > 0:
		fields[_Tag.CARRIED] = _carried_bytes
	return fields


# Reading.


func _receive() -> void:
	# While the game keeps up, each message is handed out before the next is read, so signals come in the hub's order.
	var deadline := _clock.now() + _TURN_SECONDS
	var busy := true
	while busy:
		busy = _report_online() or (auto_take and not _keeps_last and take_frame() != null) or _read()
		if _clock.now() > deadline:
			break
	# A game that is behind reads on, or it would notice a cut only after all the frames before it.
	deadline = _clock.now() + _TURN_SECONDS
	while busy and _read() and _clock.now() < deadline:
		pass
	if _keeps_last and not _producing:
		_acknowledge()
		_write_out()
		if auto_take:
			take_frame()


# Returns false if there was nothing to read.
func _read() -> bool:
	if _state < _State.GREETING or not (_read_message() or _read_socket()):
		return false
	if _state != _State.LEAVING:
		_silent_for = 0.0
	return true


func _read_socket() -> bool:
	if _link_status() != StreamPeerTCP.STATUS_CONNECTED:
		_lose("connection_lost", "The connection to the hub broke.")
		return false
	var available := mini(_peer.get_available_bytes(), _READ_BYTES)
	if available <= 0:
		return false
	var unread := _take(_inbox, _inbox.get_available_bytes())
	unread.append_array(_peer.get_partial_data(available)[1])
	_inbox.data_array = unread
	return true


# Returns false if no whole message has come.
func _read_message() -> bool:
	if _inbox.get_available_bytes() < _HEADER_BYTES:
		return false
	var type := _inbox.get_u8()
	var length := _inbox.get_u32()
	var optional := type >= _FIRST_OPTIONAL_TYPE
	if length > _MAX_BODY_BYTES:
		_lose("message_too_large", "The hub declared a message of %d bytes." % length)
	elif not optional and (type < _Type.WELCOME or type > _Type.CLOSE):
		_malformed(type)
	elif _inbox.get_available_bytes() < length:
		_inbox.seek(_inbox.get_position() - _HEADER_BYTES)
		return false
	else:
		var body := StreamPeerBuffer.new()
		body.data_array = _take(_inbox, length)
		if not optional and _state != _State.LEAVING and not _handle(type, body):
			_malformed(type)
	return true


func _malformed(type: int) -> void:
	_lose("bad_message", "The hub sent a malformed message of type %d." % type)


func _take(buffer: StreamPeerBuffer, length: int) -> PackedByteArray:
	return buffer.get_data(length)[1] if length > 0 else PackedByteArray()


func _read_fields(body: StreamPeerBuffer, fields: Dictionary) -> bool:
	while body.get_available_bytes() >= _HEADER_BYTES:
		var tag := body.get_u8()
		var length := body.get_u32()
		if length > body.get_available_bytes():
			return false
		if tag in _F64_TAGS or tag in _U64_TAGS:
			if length != 8:
				return false
			if tag in _F64_TAGS:
				fields[tag] = body.get_double()
			else:
				fields[tag] = body.get_64()
				if not _is_u64(fields[tag]):
					return false
		elif tag < _Tag.ROLE or tag > _Tag.CARRIED:
			body.seek(body.get_position() + length)
		elif tag == _Tag.KEY:
			if not fields.has(tag):
				fields[tag] = []
			fields[tag].append(_take(body, length).get_string_from_utf8())
		else:
			fields[tag] = _take(body, length).get_string_from_utf8()
	return body.get_available_bytes() == 0


func _is_u64(value: int) -> bool:
	return value >= 0 and value < (1 << 53)


# Returns false if the message is malformed or out of place.
func _handle(type: int, body: StreamPeerBuffer) -> bool:
	if type != _Type.CLOSE and (type == _Type.WELCOME) != (_state == _State.GREETING):
		return false
	if type == _Type.FRAMES:
		return _on_frames(body)
	var fields := {}
	if not _read_fields(body, fields) or not fields.has_all(_REQUIRED.get(type, [])):
		return false
	match type:
		_Type.WELCOME:
			return _on_welcome(fields)
		_Type.SCHEMA:
			_schema = PackedStringArray(fields[_Tag.KEY])
			_new_keys = true
		_Type.ACK:
			_confirm(fields[_Tag.SEQ])
		_Type.GAP:
			if not _producing:
				_next = fields[_Tag.SEQ] + fields[_Tag.COUNT]
				_missed += fields[_Tag.COUNT]
		_Type.STATUS:
			_on_status(fields)
		_Type.PONG:
			_clock.sample(fields[_Tag.ECHO], fields[_Tag.TIME])
			if _quick_pings > 0:
				_quick_pings -= 1
				_pulse()
		_Type.HEARTBEAT:
			_pulse()
		_Type.CLOSE:
			_on_close(fields)
	return true


func _on_welcome(fields: Dictionary) -> bool:
	if not fields.has_all([_Tag.SINCE] if _producing else [_Tag.EPOCH, _Tag.SEQ]):
		return false
	_clock.sample(_pinged_at, fields[_Tag.TIME])
	if _producing:
		_hello[_Tag.SINCE] = fields[_Tag.SINCE]
		_confirm(fields.get(_Tag.SEQ, _acked))
		_resume(fields.has(_Tag.SEQ) or _closed_by_hub)
	else:
		_next = fields[_Tag.SEQ]
		if not _hello.has(_Tag.EPOCH) or _hello[_Tag.EPOCH] != fields[_Tag.EPOCH]:
			_reset = _hello.has(_Tag.EPOCH)
			_hello[_Tag.EPOCH] = fields[_Tag.EPOCH]
			_acked = _next
			_passed = _next
			_old_epoch_bytes = _held_bytes
	_closed_by_hub = false
	_state = _State.LINKED
	_failures = 0
	# A few pings back to back make the clock good from the start.
	_quick_pings = 3
	_pulse()
	# A handler of `connected` may already ask `is_live()`.
	_note_online(fields)
	connected.emit()
	if _state == _State.LINKED:
		_on_status(fields)
	return true


func _on_status(fields: Dictionary) -> void:
	_reset = _reset or fields.get(_Tag.RESET, 0) == 1
	_note_online(fields)
	if fields.get(_Tag.CONSUMERS, consumers) != consumers:
		consumers = fields[_Tag.CONSUMERS]
		status_changed.emit()


func _note_online(fields: Dictionary) -> void:
	if (fields.get(_Tag.ONLINE, int(_hub_online)) == 1) != _hub_online:
		_hub_online = not _hub_online
		_flips += 1


func _on_close(fields: Dictionary) -> void:
	var message: String = fields.get(_Tag.MESSAGE, "")
	if fields.get(_Tag.RETRY, 0) != 1:
		# The node stops once the frames that it holds are taken.
		_hang_up()
		_state = _State.REFUSED
		error_code = fields[_Tag.CODE]
		error_message = message
		return
	# The hub acknowledges all that it has before it closes. A refusal says nothing about the last link.
	_closed_by_hub = _closed_by_hub or _state == _State.LINKED
	# Coming back before a frame is taken would hold the producer up all over again.
	_stalled = fields[_Tag.CODE] == "stalled" and _batch != null
	# A hub that welcomes and then closes must not be hammered.
	_failures = maxi(_failures, 3)
	_retry(fields[_Tag.CODE], message)


# What became of a producer's frames.


func _confirm(seq: int) -> void:
	if _producing and seq > _acked:
		_acked = mini(seq, _next)
		_passed = maxi(_passed, _acked)
		_backlog.first = maxi(_backlog.first, _acked)
		_unconfirmed_for = 0.0
		while _skips.front != null and _skips.front[1] <= _acked:
			_skips.pop()


# Settles what the last link left unacknowledged. If its fate is `known`, none of it arrived.
func _resume(known: bool) -> void:
	var count := (mini(_passed, _backlog.first) if known else _passed) - _acked
	while _skips.front != null:
		var skip := _skips.pop()
		count -= skip[1] - maxi(skip[0], _acked)
	if known:
		dropped += _give_up(count)
	else:
		unconfirmed += _give_up(count)
		_unreported += count
		# A hub that does not know this session cannot tell a repeat, so only frames never sent go to it.
		_confirm(_passed)
	_passed = _acked


func _give_up(count: int) -> int:
	if count > 0:
		_lost = true
		_told = false
	return count


# Holding a consumer's frames until they are taken.


func _on_frames(body: StreamPeerBuffer) -> bool:
	if _producing or _schema.size() == 0 or body.get_size() < 12:
		return false
	var seq := body.get_64()
	var count := body.get_u32()
	var bytes := count * 4 * _schema.size()
	if count == 0 or not _is_u64(seq) or body.get_available_bytes() != 8 * count + bytes:
		return false
	if _closing:
		return true
	if _held_bytes - _carried_bytes + bytes > _MOST_BYTES_FROM_LINK:
		_lose("bad_message", "The hub sent more frames than its window allows.")
		return true
	if _keeps_last and _batch != null:
		# The frame that is passed over leaves what it had to tell to the one in its place.
		_missed += _batch.missed + 1
		_reset = _reset or _batch.reset
		_flips += _batch.flips
		_release(_held_bytes)
		_batch = null
	_waiting.push([body.data_array, _schema if _new_keys else null, _missed, _reset, _flips])
	_held_bytes += bytes
	_next = seq + count
	_new_keys = false
	_missed = 0
	_reset = false
	_flips = 0
	if _batch == null:
		_open_batch()
	if _keeps_last:
		_batch.taken = count - 1
		_batch.missed += count - 1
		_passed = _next
	return true


func _open_batch() -> void:
	var entry := _waiting.pop()
	_batch = _Batch.new()
	_batch.body.data_array = entry[0]
	_batch.seq = _batch.body.get_64()
	_batch.count = _batch.body.get_u32()
	_batch.missed = entry[2]
	_batch.reset = entry[3]
	_batch.flips = entry[4]
	if entry[1] != null:
		_batch_keys = entry[1]
		_columns = {}
		for column in _batch_keys.size():
			_columns[_batch_keys[column]] = column


# `online` changes in its place among the frames. Returns false if no change is next in line.
func _report_online() -> bool:
	if (_flips if _batch == null else _batch.flips) == 0:
		return false
	if _batch == null:
		_flips -= 1
	else:
		_batch.flips -= 1
	online = not online
	status_changed.emit()
	return true


func _next_frame() -> Frame:
	var size := 4 * _batch_keys.size()
	var taken := Frame.new()
	_batch.body.seek(12 + 8 * _batch.taken)
	taken.time = _batch.body.get_double()
	_batch.body.seek(12 + 8 * _batch.count + size * _batch.taken)
	taken.bytes = _take(_batch.body, size)
	taken.values = taken.bytes.to_float32_array()
	taken.seq = _batch.seq + _batch.taken
	taken.missed = _batch.missed
	taken.reset = _batch.reset
	taken.keys = _batch_keys
	taken._columns = _columns
	taken._clock = _clock
	_batch.missed = 0
	_batch.reset = false
	_batch.taken += 1
	if _batch.taken == _batch.count:
		_batch = null
		if _waiting.front != null:
			_open_batch()
	# The numbers of an earlier epoch mean nothing to this hub.
	if _old_epoch_bytes == 0:
		_passed = maxi(_passed, taken.seq + 1)
	_stalled = false
	_release(_held_bytes if _keeps_last else size)
	if _unacked_bytes >= _ACK_EVERY_BYTES or (_carried_bytes == 0 and _told_bytes > 0):
		_acknowledge()
	return taken


# The oldest of the held bytes have been taken or passed over.
func _release(bytes: int) -> void:
	_held_bytes -= bytes
	_carried_bytes = maxi(0, _carried_bytes - bytes)
	_old_epoch_bytes = maxi(0, _old_epoch_bytes - bytes)
	_unacked_bytes += bytes
