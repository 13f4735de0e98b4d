// The driver for floatwire.hpp. conformance.js describes its modes, and remote-control.js the mode `remote`.
// The standard headers come first, since not all of them survive the macros below.
#include <algorithm>
#include <array>
#include <cmath>
#include <condition_variable>
#include <deque>
#include <fstream>
#include <iostream>
#include <optional>
#include <random>
#include <sstream>
#include <thread>

#ifndef _WIN32
#include <netdb.h>
#include <sys/socket.h>

static int lookup(const char* host, const char* port, const addrinfo* hints, addrinfo** found) {
  const std::string name = host;
  if (name == "stuck.test") {
    std::cout << "resolving\n" << std::flush;
    std::this_thread::sleep_for(std::chrono::seconds(60));
  }
  const std::size_t suffix = name.find(".test");
  if (suffix == std::string::npos) return getaddrinfo("127.0.0.1", port, hints, found);
  const int status = getaddrinfo("127.0.0.1", name.substr(0, suffix).c_str(), hints, found);
  return status ? status : getaddrinfo("127.0.0.1", port, hints, &(*found)->ai_next);
}
#define getaddrinfo lookup

/// With FLAKY_WRITES set, writes take turns to fail as they can on a live link, and the rest are partial.
extern "C" ssize_t send(int handle, const void* data, std::size_t size, int flags) {
  static const bool flaky = std::getenv("FLAKY_WRITES") != nullptr;
  static std::size_t calls = 0;
  if (!flaky) return sendto(handle, data, size, flags, nullptr, 0);
  errno = std::array<int, 4>{0, ENOBUFS, EINTR, EAGAIN}[++calls % 4];
  return errno ? -1 : sendto(handle, data, size - size / 4, flags, nullptr, 0);
}
#endif

// Names that Unreal and windows.h take for macros. Any use of one in the header fails the build.
#define check(...) @
#define checkf(...) @
#define verify(...) @
#define ensure(...) @
#define PI @
#define min(...) @
#define max(...) @
#ifndef _WIN32
#define TEXT(...) @
#endif
#include "floatwire.hpp"

using Words = std::vector<std::string>;
using floatwire::Consumer;
using floatwire::Producer;

static Words split(const std::string& text, char separator) {
  Words words;
  std::istringstream stream(text);
  for (std::string word; std::getline(stream, word, separator);) words.push_back(word);
  return words;
}

static void say(const std::string& line) { std::cout << line + "\n" << std::flush; }

static std::string show(const floatwire::Error& error, const char* otherwise) {
  return error ? "error " + error.code + " " + error.message : otherwise;
}

static std::string show(const std::optional<floatwire::Frame>& frame) {
  if (!frame) return "none";
  std::string line = "frame " + std::to_string(frame->seq) + " " + std::to_string(frame->missed) + " " +
                     std::to_string(std::llround(frame->age() * 1000)) + " ";
  const auto* bytes = reinterpret_cast<const unsigned char*>(frame->values.data());
  const char* digits = "0123456789abcdef";
  for (std::size_t at = 0; at < 4 * frame->values.size(); ++at)
    line += {digits[bytes[at] >> 4], digits[bytes[at] & 15]};
  return line + " " + std::to_string(frame->reset) + " " + std::to_string(frame->time);
}

static floatwire::Delivery deliveryOf(const std::string& name) {
  using floatwire::Delivery;
  return name == "latest" ? Delivery::latest : name == "lossless" ? Delivery::lossless : Delivery::queue;
}

static std::string produce(const Words& args) {
  const Words keys = split(args[3], ',');
  const double hz = std::stod(args[5]);
  floatwire::ProducerOptions options;
  floatwire::SendOptions sending;
  if (args.size() > 6) options.backlog = std::stoul(args[6]);
  else sending.wait = 60;
  Producer producer("127.0.0.1:" + args[1], args[2], keys, options);
  std::ifstream file(args[4], std::ios::binary);
  std::vector<float> values(keys.size());
  while (file.read(reinterpret_cast<char*>(values.data()), static_cast<std::streamsize>(4 * values.size()))) {
    if (const auto error = producer.send(values.data(), values.size(), sending)) return "error " + error.code;
    if (hz > 0) std::this_thread::sleep_for(std::chrono::duration<double>(1 / hz));
  }
  say("sent");
  const bool flushed = producer.flush(60);
  if (!flushed && producer.stopped()) return "error " + producer.error().code;
  say("flushed " + std::to_string(flushed) + " " + std::to_string(producer.dropped()) + " " +
      std::to_string(producer.unconfirmed()));
  return "done";
}

static std::string consume(const Words& args) {
  floatwire::ConsumerOptions options;
  options.delivery = deliveryOf(args[3]);
  Consumer consumer("127.0.0.1:" + args[1], args[2], options);
  Words keys;
  const Words counts = split(args[4] + "+0", '+');
  const long slow = std::stol(counts[0]), total = slow + std::stol(counts[1]);
  const double hz = args.size() > 5 ? std::stod(args[5]) : 0;
  for (long taken = 1; taken <= total; ++taken) {
    const auto frame = consumer.next(60);
    if (!frame) return "error " + consumer.error().code;
    if (frame->keys() != keys) {
      keys = frame->keys();
      std::string list;
      for (const std::string& key : keys) list += "," + key;
      say("keys " + list.substr(1));
    }
    say(show(frame));
    if (hz > 0 && taken < slow) std::this_thread::sleep_for(std::chrono::duration<double>(1 / hz));
  }
  return "done";
}

static std::string watch(const Words& args) {
  Consumer consumer("127.0.0.1:" + args[1], args[2]);
  for (int change = 1; change <= std::stoi(args[3]); ++change) {
    while (consumer.online() != (change % 2 == 1)) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    say("online " + std::to_string(change % 2));
  }
  return "done";
}

static std::string obey(Producer& producer, const Words& words) {
  if (words[0] == "flush") return producer.flush(std::stod(words[1])) ? "ok" : "unconfirmed";
  if (words[0] == "dropped") return std::to_string(producer.dropped());
  if (words[0] == "unconfirmed") return std::to_string(producer.unconfirmed());
  if (words[0] == "consumers") return std::to_string(producer.consumers());
  std::vector<float> values;
  for (std::size_t at = 2; at < words.size(); ++at) values.push_back(std::stof(words[at]));
  return show(producer.send(values.data(), values.size(), {std::stod(words[1]), 0}), "ok");
}

static std::string obey(Consumer& consumer, const Words& words) {
  if (words[0] == "online") return std::to_string(consumer.online());
  return show(words[0] == "next" ? consumer.next(std::stod(words[1])) : consumer.latest());
}

template <class Client>
static std::string follow(Client&& client) {
  for (std::string line; std::getline(std::cin, line);) {
    if (line == "close") client.close();
    say("> " + (line == "close"       ? "ok"
                : line == "error"     ? show(client.error(), "none")
                : line == "connected" ? std::to_string(client.connected())
                : line == "stopped"   ? std::to_string(client.stopped())
                                      : obey(client, split(line, ' '))));
  }
  return "done";
}

static std::string remote(const Words& args) {
  floatwire::ProducerOptions producing;
  floatwire::ConsumerOptions consuming;
  for (std::size_t at = 4; at < args.size(); ++at) {
    const Words pair = split(args[at], '=');
    if (pair[0] == "token") producing.token = consuming.token = pair[1];
    if (pair[0] == "name") producing.name = pair[1];
    if (pair[0] == "backlog") producing.backlog = std::stoul(pair[1]);
    if (pair[0] == "keys") consuming.keys = split(pair[1], ',');
    if (pair[0] == "rate") consuming.rate = std::stod(pair[1]);
    if (pair[0] == "delivery") consuming.delivery = deliveryOf(pair[1]);
  }
  if (args[1] == "producer") return follow(Producer(args[2], args[3], consuming.keys, producing));
  return follow(Consumer(args[2], args[3], consuming));
}

int main(int argc, char** argv) {
  const Words args(argv + 1, argv + argc);
  const auto mode = args[0] == "produce" ? produce : args[0] == "consume" ? consume : args[0] == "watch" ? watch : remote;
  say(mode(args));
}
