"""Takes TLS off each connection to the first loopback port, and joins it to the second."""

import asyncio
import ssl
import sys


async def copy(reader, writer):
    try:
        while data := await reader.read(65536):
            writer.write(data)
    except OSError:
        pass
    writer.close()


async def join(from_client, to_client):
    from_server, to_server = await asyncio.open_connection("127.0.0.1", sys.argv[2])
    await asyncio.gather(copy(from_client, to_server), copy(from_server, to_client))


async def main():
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("server.pem", "server.key")
    server = await asyncio.start_server(join, "127.0.0.1", sys.argv[1], ssl=context)
    await server.serve_forever()


asyncio.run(main())
