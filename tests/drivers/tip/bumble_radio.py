"""A bleak backend on bumble: two whole Bluetooth LE stacks joined in memory, with no radio."""

import asyncio

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bumble import gatt
from bumble.controller import Controller
from bumble.device import Device, Peer
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

TIP_ADDRESS = "F0:F1:F2:F3:F4:F5"
SERVICE = "7a1b0000-5c2d-4e3f-8a9b-0c1d2e3f4a5b"


async def _device(link, address):
    controller = Controller(address, link=link, public_address=address)
    device = Device(address=Address(address), host=Host(controller, AsyncPipeSink(controller)))
    await device.power_on()
    return device


def backend(uuids, firmware):
    """`firmware(notify, hang_up)` runs on the tip once the host has subscribed to all of it."""

    class Backend(BaseBleakClient):
        is_connected, mtu_size = False, 23
        pair = unpair = read_gatt_char = write_gatt_char = None
        read_gatt_descriptor = write_gatt_descriptor = stop_notify = None

        async def connect(self, pair, **options):
            link = LocalLink()
            self._tip, host = [await _device(link, a) for a in (TIP_ADDRESS, "F5:F4:F3:F2:F1:F0")]
            notify = gatt.Characteristic.Properties.NOTIFY
            self._own = [gatt.Characteristic(uuid, notify, "READABLE", b"") for uuid in uuids]
            self._tip.add_service(gatt.Service(SERVICE, self._own))
            await self._tip.start_advertising(
                advertising_interval_min=20, advertising_interval_max=20
            )
            self._connection = await host.connect(Address(self.address), timeout=None)
            self._connection.on("disconnection", self._dropped)
            self.is_connected, self._subscribed = True, 0
            await self._discover(Peer(self._connection))

        async def _discover(self, peer):
            self.services = BleakGATTServiceCollection()
            for found in await peer.discover_service(SERVICE):
                self.services.add_service(service := BleakGATTService(found, found.handle, SERVICE))
                for proxy in await found.discover_characteristics():
                    uuid = proxy.uuid.to_hex_str("-").lower()
                    self.services.add_characteristic(
                        BleakGATTCharacteristic(proxy, proxy.handle, uuid, ["notify"], int, service)
                    )

        def _dropped(self, reason):
            self.is_connected = False
            self._disconnected_callback()

        async def disconnect(self):
            if self.is_connected:
                await self._connection.disconnect()

        async def start_notify(self, characteristic, callback, **options):
            await characteristic.obj.subscribe(lambda value: callback(bytearray(value)))
            self._subscribed += 1
            if self._subscribed == len(uuids):
                hang_up = next(iter(self._tip.connections.values())).disconnect
                self._running = asyncio.create_task(firmware(self._notify, hang_up))

        async def _notify(self, which, packet):
            await self._tip.notify_subscribers(self._own[which], packet)

    return Backend
