// The conformance driver, which ../conformance.js describes, and the programs for ../csharp.test.js.
using System;
using System.Collections.Generic;
using System.Globalization;
using System.IO;
using System.Linq;
using System.Net;
using System.Text;
using System.Threading;
using Floatwire;

static class Driver
{
    const int Patience = 25000;

    static void Main(string[] args)
    {
        // Every test runs with a decimal comma, on the client's own threads too.
        CultureInfo.DefaultThreadCurrentCulture = CultureInfo.CurrentCulture = new CultureInfo("de-DE");
        Console.OutputEncoding = new UTF8Encoding(false);
        string hub = "127.0.0.1:" + args[1];
        switch (args[0])
        {
            case "produce": Produce(hub, args[2], args[3].Split(','), File.ReadAllBytes(args[4]), Number(args, 5), Number(args, 6)); break;
            case "consume": Consume(hub, args[2], Parse(args[3]), args[4].Split('+'), Number(args, 5)); break;
            case "watch": Watch(new Consumer(hub, args[2]), Number(args, 3)); break;
            case "select": Print(new Consumer(hub, "cam", token: "sesame", keys: new[] { "z", "x" }, rate: 0.5), 1); break;
            case "mistakes": Mistakes(hub); break;
            case "bursts": Bursts(hub); break;
            case "render": Render(hub); break;
            case "dial": Dial(hub); break;
        }
    }

    static Delivery Parse(string delivery) => (Delivery)Enum.Parse(typeof(Delivery), delivery, true);

    static int Number(string[] words, int index) => index < words.Length ? int.Parse(words[index]) : 0;

    static void Finish(Client client, bool done)
    {
        client.Dispose();
        if (!done) Console.Error.WriteLine(client.LastError?.Message);
        Console.WriteLine(done ? "done" : "error " + client.LastError?.Code);
    }

    static void Produce(string hub, string id, string[] keys, byte[] data, int hz, int backlog)
    {
        var producer = backlog > 0 ? new Producer(hub, id, keys, backlog: backlog) : new Producer(hub, id, keys);
        var values = new float[keys.Length];
        for (int at = 0; at < data.Length; at += 4 * keys.Length)
        {
            Buffer.BlockCopy(data, at, values, 0, 4 * keys.Length);
            if ((backlog == 0 && !producer.WaitForRoom(Patience)) || !producer.Send(values)) break;
            if (hz > 0) Thread.Sleep(1000 / hz);
        }
        if (!producer.Stopped) Console.WriteLine("sent");
        int flushed = Convert.ToInt32(producer.Flush(60000));
        if (!producer.Stopped) Console.WriteLine($"flushed {flushed} {producer.Dropped} {producer.Unconfirmed}");
        Finish(producer, !producer.Stopped);
    }

    static void Consume(string hub, string id, Delivery delivery, string[] counts, int hz) =>
        Print(new Consumer(hub, id, delivery), counts.Sum(int.Parse), hz > 0 ? Number(counts, 0) : 0, hz);

    /// <summary>Takes <paramref name="count"/> frames, the first <paramref name="slow"/> of them at a rate.</summary>
    static void Print(Consumer consumer, int count, int slow = 0, int hz = 0)
    {
        IReadOnlyList<string> keys = null;
        for (Frame frame; count > 0 && (frame = consumer.Next(Patience)) != null; count--)
        {
            if (frame.Keys != keys) Console.WriteLine("keys " + string.Join(",", keys = frame.Keys));
            var bytes = new byte[4 * frame.Values.Length];
            Buffer.BlockCopy(frame.Values, 0, bytes, 0, bytes.Length);
            string hex = BitConverter.ToString(bytes).Replace("-", "");
            string time = frame.Time.ToString("F6", CultureInfo.InvariantCulture);
            Console.WriteLine($"frame {frame.Seq} {frame.Missed} {(long)(1000 * frame.Age)} {hex} {Convert.ToInt32(frame.Reset)} {time}");
            if (--slow > 0) Thread.Sleep(1000 / hz);
        }
        Finish(consumer, count == 0);
    }

    static void Watch(Consumer consumer, int count)
    {
        int change = 1;
        for (; change <= count && SpinWait.SpinUntil(() => consumer.Online == (change % 2 == 1), Patience); change++)
            Console.WriteLine("online " + change % 2);
        Finish(consumer, change > count);
    }

    static void Mistakes(string hub)
    {
        var producer = new Producer(hub, "cam", new[] { "x", "y", "z" });
        Action[] mistakes =
        {
            () => producer.Send(1, 2),
            () => producer.Send(1, 2, 3, 4),
            () => new Producer(hub, "cam", new string[0]),
            () => new Consumer(hub, " "),
            () => new Consumer("ws://localhost", "cam"),
            () => new Consumer("localhost:70000", "cam"),
        };
        foreach (Action mistake in mistakes)
        {
            try { mistake(); }
            catch (ArgumentException problem) { Console.WriteLine(problem.Message); }
        }
        producer.Send(1, 2, 3);
        Finish(producer, producer.Flush(Patience));
    }

    /// <summary>Sends counting frames from a backlog of ten. Each input line is a number of frames, or a call.</summary>
    static void Bursts(string hub)
    {
        using (var producer = new Producer(hub, "cam", new[] { "n" }, token: "sesame", name: "Zoë", backlog: 40))
        {
            int made = 0;
            for (string line; (line = Console.ReadLine()) != null;)
            {
                if (line == "flush") Console.WriteLine($"flushed {producer.Flush(Patience)} consumers {producer.Consumers}");
                else if (line == "hurry") Console.WriteLine("hurried " + producer.Flush(2000));
                else if (line == "unconfirmed")
                    Console.WriteLine("unconfirmed " + SpinWait.SpinUntil(() => producer.Unconfirmed > 0, Patience));
                else if (line == "dispose")
                {
                    producer.Dispose();
                    Console.WriteLine("disposed " + producer.LastError);
                }
                else if (line == "connected") Console.WriteLine("connected " + SpinWait.SpinUntil(() => producer.Connected, Patience));
                else if (line == "cut") Console.WriteLine("cut " + SpinWait.SpinUntil(() => !producer.Connected, Patience));
                else
                {
                    for (int left = int.Parse(line); left > 0; left--) producer.Send(made++);
                    Console.WriteLine($"made {made} dropped {producer.Dropped}");
                }
            }
        }
    }

    /// <summary>Leaves frames to pile up until the producer has come and gone, then asks for the latest twice.</summary>
    static void Render(string hub)
    {
        using (var consumer = new Consumer(hub, "cam"))
        {
            Console.WriteLine("empty " + (consumer.Latest() == null));
            Console.WriteLine("online " + SpinWait.SpinUntil(() => consumer.Online, Patience));
            SpinWait.SpinUntil(() => !consumer.Online, Patience);
            Frame frame = consumer.Latest();
            Console.WriteLine($"seq {frame.Seq} missed {frame.Missed} time {(long)frame.Time} x {frame.Value("x")} absent {frame.Value("m", -1)}");
            Console.WriteLine("reset " + frame.Reset);
            Console.WriteLine($"same {consumer.Latest() == frame} drained {consumer.Next() == null}");
        }
    }

    /// <summary>No name is sure to have two addresses on every machine, so this gives them to the dialer itself.</summary>
    static void Dial(string hub)
    {
        using (var socket = new Floatwire.Internal.Dialer(hub).Dial(new[] { IPAddress.IPv6Loopback, IPAddress.Loopback }))
            Console.WriteLine(socket.RemoteEndPoint);
    }
}
